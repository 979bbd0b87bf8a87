# The five methods on the puck in the large maze, at equal steps. Sized for a CPU.
tasks: [pointmaze-large]
methods: [tldr, metra, apt, rnd, disagreement]
settings: {steps: 300000}
seeds: [0, 1, 2]
