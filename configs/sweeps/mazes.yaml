# The ant in both mazes, with the graph. The settings were tuned on other seeds.
tasks: [antmaze-large, antmaze-ultra]
settings: {steps: 4500000}
seeds: [2, 3]
