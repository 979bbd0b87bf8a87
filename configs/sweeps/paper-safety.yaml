# The paper's A1 figure: with and without the upright reward.
tasks: [a1]
settings: {preset: paper, minutes: 360}
variants:
  plain:
  upright: {safety.upright: 1}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
