# What each preset changes for the quadruped from pictures.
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
phi:  # laid over the fast preset, when TLDR's policies see through φ
  minutes: 115  # A seed can take an hour to begin walking.
  validate_steps: 200000
  fall_value: -40
  safety: {upright: 2}
  pictures: {action_memory: [0.33, 0.12], refresh: 400, beyond: 400}
  encoder: {learning_rate: 5.0e-4, spread: log, slack: 0.1, multiplier_rate: 0.01, max_multiplier: null}
  explorer: {episode_share: 0.1}
  collect: {steps_per_update: 8, batch_size: 256, round_updates: 4, replay_size: 80000}
  sac: {final_rate_share: 0.4}
