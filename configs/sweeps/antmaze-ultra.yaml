# The ant in the ultra maze, with the graph and without. The first variant was tuned on seeds 1 and 9 of the large maze.
tasks: [antmaze-ultra]
settings: {steps: 2500000}
variants:
  graph:
  no-graph: {learner: sac}
seeds: [2, 3]
