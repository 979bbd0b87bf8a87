# What each preset changes for the half-cheetah.
fast:
  minutes: 30
  validate_steps: 500000
  fall_value: -20
  safety: {upright: 1}
  fade_out: [upright]  # Without it, some seeds learn to run forward on their front leg alone, which is slower.
  encoder: {inputs: position, max_multiplier: 50, every: 2}
  goal: {beyond: 40, familiar_share: 0.1}
  explorer: {episode_share: 0.1, every: 8}
  collect: {envs: 64, steps_per_update: 16}
  ramp_steps: 800000
  sac: {width: 256, final_rate_share: 0.3, late_entropy: -0.7}  # Noise in the actions slows the gallop.
  metra: {size: 16, discrete: true}
paper:
  inputs: normalised
  metra: {size: 16, discrete: true}
ppo:  # laid over the preset, when the learner is PPO
  fade_out: []
  ramp_steps: 200000
  goal: {familiar_share: 0.2}
  explorer: {every: 4}
  collect: {envs: 128}
  ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.3e-3, deviation: 0.7, final_deviation_share: 0.4, gae_lambda: 0.9,
        entropy: 0.003}
