# The ant in the large maze, with the graph and without. The first variant was tuned on seeds 1 and 9 of the large maze.
tasks: [antmaze-large]
settings: {steps: 4500000}
variants:
  graph:
  no-graph: {learner: sac}
seeds: [2, 3]
