# The paper preset with smaller networks and batches, for as many steps as the paper took in its first hour.
# The observations are the paper's, and there is no prior knowledge.
tasks: [antmaze-large]
settings:
  preset: paper
  steps: 3550000
  validate_steps: 200000
  sac.width: 128
  encoder.width: 128
  collect.batch_size: 256
  sac.learning_rate: 8.0e-4  # The networks are an eighth as wide, so the rate is eight times as high.
seeds: [1]
