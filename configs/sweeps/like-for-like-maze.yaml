# The paper preset with smaller networks and batches, for as many steps as the paper took in its first hour.
# The observations are the paper's, and there is no prior knowledge.
tasks: [antmaze-large]
settings: {preset: paper, steps: 3550000, validate_steps: 200000, collect.batch_size: 256, sac.width: 256, encoder.width: 256}
seeds: [1]
