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
