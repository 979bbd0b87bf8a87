# What each preset changes for the humanoid. It starts by falling, so a fall ends nothing.
fast:
  minutes: 60
  validate_steps: 200000
  fall_value: null
  encoder: {max_multiplier: 50}
  goal: {beyond: 10, familiar_share: 0.1}
  explorer: {episode_share: 0.1}
  collect: {envs: 64, steps_per_update: 16}
  ramp_steps: 200000
  sac: {final_rate_share: 0.4}
ppo:  # laid over the preset, when the learner is PPO
  encoder: {inputs: position}
  goal: {familiar_share: 0.2}
  collect: {envs: 128}
  ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.3e-3, deviation: 0.7, final_deviation_share: 0.4, gae_lambda: 0.9}
