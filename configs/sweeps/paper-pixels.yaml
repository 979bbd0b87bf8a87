# The paper's figures on learning from pixels, and its analysis of what holds that back.
tasks: [quadruped-pixels, kitchen-pixels]
settings: {preset: paper, minutes: 720}
variants:
  tldr:
  metra: {method: metra}
  state-for-policy: {pictures.policy: state}
  state-for-phi: {pictures.encoder: state}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
