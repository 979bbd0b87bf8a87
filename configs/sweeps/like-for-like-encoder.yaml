# The start of the ant's like-for-like run, with three encoders. It shows which setting a small TLDR cannot do without.
tasks: [ant]
settings:
  learner: sac
  compile: true
  fall_value: null
  safety.upright: 0
  goal: {fold: false, steer: false, beyond: 0, familiar_share: 0, future_share: 0.8, random_share: 0}
  explorer: {episode_share: 0.5, dash_steps: 0}
  collect: {envs: 64, steps_per_update: 32}
  steps: 400000
  inputs: normalised
variants:
  ours:
  unscaled: {encoder.scale_inputs: false}
  paper:
    encoder: {xavier: true, width: 128, learning_rate: 5.0e-4, scale_inputs: false, step_cost: mean, multiplier: 3000,
              max_multiplier: null}
seeds: [9]
