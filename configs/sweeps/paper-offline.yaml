# The paper's study on fixed data. The data are the replays that paper-ablations.yaml leaves, so run that first.
tasks: [ant]
settings: {preset: paper, minutes: 180, offline: "runs/paper-ablations/ant-tldr-seed{seed}"}
variants:
  tldr:
  her: {goal.reward: sparse, goal.discount: 0.99}
  ddl: {goal.reward: ddl}
  qrl: {goal.reward: qrl, auxiliary.learning_rate: 3.0e-4}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
