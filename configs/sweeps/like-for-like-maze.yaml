# The ant in the large maze with the paper's observations and none of our prior knowledge, for the steps of the paper's
# first hour. The networks, and how they are trained, are the `fast` preset's.
tasks: [antmaze-large]
settings:
  steps: 3550000
  learner: sac
  compile: true
  inputs: raw
  fall_value: null
  safety.upright: 0
  encoder: {size: 4, width: 64, inputs: state, spread: softplus, wavelengths: []}
  goal: {fold: false, steer: false, familiar_share: 0, future_share: 0.8, random_share: 0}
  explorer: {episode_share: 0.5, dash_steps: 0}
  collect: {envs: 64, steps_per_update: 32}
seeds: [1, 2, 3]
