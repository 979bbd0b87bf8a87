# The paper's observations and none of our prior knowledge, for as many steps as the paper took in its first hour.
# The networks, and how they are trained, are the `fast` preset's.
tasks: [ant, antmaze-large]
settings:
  learner: sac
  compile: true
  fall_value: null
  safety.upright: 0
  goal: {fold: false, steer: false, beyond: 0, familiar_share: 0, future_share: 0.8, random_share: 0}
  explorer: {episode_share: 0.5, dash_steps: 0}
  collect: {envs: 64, steps_per_update: 32}
  validate_steps: 400000
by_task:
  ant: {steps: 4700000, inputs: normalised}
  antmaze-large:
    steps: 3550000
    inputs: raw
    encoder: {size: 4, width: 64, inputs: state, spread: softplus, wavelengths: []}
seeds: [1, 2]
