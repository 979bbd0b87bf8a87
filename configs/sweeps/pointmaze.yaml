# The methods and TLDR's ablations on the puck in the large maze, at equal steps. Sized for a CPU.
tasks: [pointmaze-large]
settings: {steps: 100000}
variants:
  tldr:
  metra: {method: metra}
  apt: {method: apt}
  rnd: {method: rnd}
  disagreement: {method: disagreement}
  lexa: {method: lexa}
  peg: {method: peg}
  random: {method: rnd, collect.steps_per_update: 1000000}  # no update ever falls due
  reward-tldr: {goal.steer: false}
  reward-sparse: {goal.reward: sparse, goal.discount: 0.97}
  reward-ddl: {goal.reward: ddl, goal.discount: 0.97}
  reward-qrl: {goal.reward: qrl}
  novelty-apt: {explorer.novelty: apt}
  novelty-rnd: {explorer.novelty: rnd}
  novelty-disagreement: {explorer.novelty: disagreement}
  k5: {explorer.neighbours: 5}
  dim2: {encoder.size: 2}
seeds: [0, 1, 2]
