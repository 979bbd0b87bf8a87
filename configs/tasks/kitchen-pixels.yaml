# What each preset changes for the kitchen.
fast:
  minutes: 45
  validate_steps: 20000
  checkpoint_minutes: 5
  compile: false
  fall_value: null
  encoder: {size: 8, width: 128, scale_inputs: false}
  goal: {beyond: 0, familiar_share: 0.1}
  collect: {envs: 8, episode_steps: 50, steps_per_update: 4, batch_size: 64, round_updates: 2, replay_size: 100000}
  ramp_steps: 20000
  metra: {size: 24, discrete: true}
paper:
  checkpoint_minutes: 30
  compile: false
  sac: {fixed_temperature: true}
  collect: {episode_steps: 50, warmup_steps: 400, steps_per_update: 4, batch_size: 256, replay_size: 100000}
  metra: {size: 24, discrete: true}
phi:  # laid over the fast preset, when TLDR's policies see through φ
  validate_steps: 50000
  ramp_steps: 60000
  pictures: {refresh: 400}
  encoder: {size: 16, learning_rate: 5.0e-4, spread: nearest, slack: 0.1, multiplier_rate: 0.01, max_multiplier: null}
  goal: {discount: 0.95}
  explorer: {episode_share: 0.5, every: 2}
  collect: {envs: 16, steps_per_update: 8, batch_size: 256, round_updates: 4, replay_size: 80000}
