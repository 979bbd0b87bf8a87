# The paper's figures of coverage and goal reaching, over time and over steps: 180 runs of 12 hours on a GPU.
tasks: [ant, half-cheetah, humanoid-run, quadruped-escape, antmaze-large, antmaze-ultra]
methods: [tldr, metra, peg, apt, rnd, disagreement]
settings: {preset: paper, minutes: 720}
seeds: [0, 1, 2, 3, 4]
cpus: 4
gpus: 1
