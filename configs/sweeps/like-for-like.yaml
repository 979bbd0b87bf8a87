# The paper preset with smaller networks and batches, for as many steps as the paper's ant took in its first hour.
# The observations are the paper's, and there is no prior knowledge.
tasks: [ant, antmaze-large]
settings: {preset: paper, steps: 4700000, validate_steps: 200000, collect.batch_size: 256}
variants:
  width-256: {sac.width: 256, encoder.width: 256}
  width-128: {sac.width: 128, encoder.width: 128, sac.learning_rate: 8.0e-4}  # An eighth as wide, at eight times the rate.
seeds: [1]
