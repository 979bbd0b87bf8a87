# What each preset changes for the quadruped from pictures. As in the paper, a fall ends nothing.
fast:
  minutes: 45
  validate_steps: 100000
  checkpoint_minutes: 5
  compile: false
  fall_value: null
  safety: {upright: 0.5}
  encoder: {width: 128, scale_inputs: false}
  goal: {beyond: 0, familiar_share: 0.1}
  collect: {envs: 16, steps_per_update: 16, batch_size: 64, round_updates: 2, replay_size: 300000}
  ramp_steps: 100000
paper:
  checkpoint_minutes: 30
  compile: false
  collect: {steps_per_update: 8, batch_size: 256, replay_size: 300000}
