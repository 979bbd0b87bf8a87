# TLDR with no prior knowledge.
tasks: [ant, antmaze-large]
settings: {preset: plain}
by_task:
  ant: {steps: 20000000}
  antmaze-large: {steps: 10000000}
seeds: [13, 14]
