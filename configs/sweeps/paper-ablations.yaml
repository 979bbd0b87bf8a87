# The paper's figures on the goal reward and on the exploration bonus.
tasks: [ant, antmaze-large]
settings: {preset: paper, minutes: 720}
variants:
  tldr:
  her: {goal.reward: sparse, goal.discount: 0.99}
  ddl: {goal.reward: ddl}
  qrl: {goal.reward: qrl, auxiliary.learning_rate: 3.0e-4}
  apt: {explorer.novelty: apt}
  rnd: {explorer.novelty: rnd}
  disagreement: {explorer.novelty: disagreement}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
