# The paper's figures on k and on φ's dimension.
tasks: [ant, antmaze-large]
settings: {preset: paper, minutes: 720}
variants:
  tldr:
  k5: {explorer.neighbours: 5}
  k20: {explorer.neighbours: 20}
  dim2: {encoder.size: 2}
  dim8: {encoder.size: 8}
  dim16: {encoder.size: 16}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
