# Five methods on the ant, at equal steps, with the same inputs and safety settings. Sized for a CPU.
# Only TLDR could use the ant's symmetries, so it does not.
tasks: [ant]
settings: {steps: 800000, learner: sac, goal.fold: false}
variants:
  tldr:
  metra: {method: metra}
  apt: {method: apt}
  rnd: {method: rnd}
  disagreement: {method: disagreement}
seeds: [0, 1, 2]
