# The ant in the large maze, with the graph. The settings were tuned on seeds 1 and 9 of the large maze.
tasks: [antmaze-large]
settings: {steps: 4500000}
seeds: [2, 3]
