# The ant in the ultra maze, with the graph. The settings were tuned on seeds 1 and 9 of the large maze.
tasks: [antmaze-ultra]
settings: {steps: 2500000}
seeds: [2, 3]
