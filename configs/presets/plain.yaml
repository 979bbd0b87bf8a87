# TLDR at a size for a CPU, which knows nothing of the task: not its position, its body, its symmetry or its falls.
# These settings serve every task. docs/method.md gives the reasons.
learner: ppo
minutes: 60
scoring: last
validate_steps: 600000
ramp_steps: 200000
inputs: relative
encoder: {depth: 0, xavier: false, learning_rate: 1.0e-3, scale_inputs: true, spread: log, step_cost: sum,
          slack: 0.1, multiplier: 60, multiplier_rate: 0.01}
goal: {steer: true, graph_cell: 8, further: 1.25, familiar_share: 0.1, discount: 0.98, early_discount: 0.02}
explorer: {discount: 0.96, every: 4, reward_deviation: 0.5, alternate: false, lifetime_mean: false, dash_steps: 30}
collect: {envs: 256, patience: 25, stagger: true, replay_size: 1000000, batch_size: 512, round_updates: 4, epochs: false}
ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.4e-3, gae_lambda: 0.9, deviation: 0.4,
      final_deviation_share: 0.3, encoder_updates: 12}
sac: {networks: fast, width: 128, combine: mean, learning_rate: 1.5e-3, final_rate_share: 0.3, target_rate: 0.02, actor_every: 2,
      temperature: 0.05, entropy: -1, early_entropy: 0.5, return_steps: 3, value_scale: 10, average_rate: 0.008}
metra: {size: 2, discount: 0.99, multiplier: 0.1}
