# What each preset changes for the escaping quadruped. It may start on its back, so a fall ends nothing.
fast:
  minutes: 30
  validate_steps: 200000
  fall_value: null
  safety: {upright: 1}
  encoder: {inputs: position, max_multiplier: 50, every: 2}
  goal: {beyond: 6, familiar_share: 0.1}
  explorer: {episode_share: 0.1, every: 8}
  collect: {envs: 32, steps_per_update: 8}
  ramp_steps: 100000
  sac: {final_rate_share: 0.4}
ppo:  # laid over the preset, when the learner is PPO
  goal: {familiar_share: 0.2}
  explorer: {every: 4}
  collect: {envs: 128}
  ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.3e-3, deviation: 0.7, final_deviation_share: 0.4, gae_lambda: 0.9}
