# TLDR with no prior knowledge, for as many steps as the paper took in its first hour.
tasks: [ant, antmaze-large]
settings: {preset: plain}
by_task:
  ant: {steps: 4700000}
  antmaze-large: {steps: 3550000}
seeds: [5, 6]
