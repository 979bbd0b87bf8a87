# The ant with the paper's observations and none of our prior knowledge, for the steps of the paper's first hour.
# The networks, and how they are trained, are the `fast` preset's. The short variants show which of those settings matter.
tasks: [ant]
settings:
  learner: sac
  compile: true
  inputs: normalised
  fall_value: null
  safety.upright: 0
  goal: {fold: false, beyond: 0, familiar_share: 0, future_share: 0.8, random_share: 0}
  explorer.episode_share: 0.5
  collect.steps_per_update: 32
variants:
  whole: {steps: 4700000, validate_steps: 400000}
  unscaled: {steps: 400000, encoder.scale_inputs: false}
  papers-encoder:
    steps: 400000
    encoder: {xavier: true, width: 128, learning_rate: 5.0e-4, scale_inputs: false, step_cost: mean, multiplier: 3000,
              max_multiplier: null}
seeds: [1, 9]
