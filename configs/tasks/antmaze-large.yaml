# What each preset changes for the ant in the large maze.
fast:
  learner: ppo
  minutes: 60
  validate_steps: 400000
  fall_value: -20
  safety: {upright: 1}
  encoder: {size: 16, width: 128, inputs: position, spread: root, wavelengths: [64, 32, 16], max_multiplier: 40}
  goal: {fold: true, steer: true, beyond: 0, future_share: 0.2, random_share: 0.7, familiar_share: 0.1}
  explorer: {episode_share: 0.1, dash_steps: 30}
  collect: {envs: 32, episode_steps: 300, steps_per_update: 16, replay_size: 1000000}
  ramp_steps: 150000
  sac: {final_rate_share: 0.3, entropy: -1, early_entropy: 0.5}
plain:
  collect: {episode_steps: 300}
paper:
  collect: {episode_steps: 300, warmup_steps: 2400}
ppo:  # laid over the preset, when the learner is PPO
  minutes: 30
  fall_value: -30
  encoder: {size: 4, width: 64, spread: softplus, wavelengths: [], max_multiplier: 50}
  goal: {steer: false, graph_cell: 1.4, discount: 0.96}
  collect: {envs: 128, replay_size: 200000}
  ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.8e-3, deviation: 0.7, final_deviation_share: 0.45, gae_lambda: 0.9}
plain metra:  # laid over that preset, for that method
  encoder: {depth: 2, width: 128, leak: 0.1}
  ppo: {deviation: 0.5, entropy: 0.01}
  metra: {size: 4}
