# What each preset changes for a Gymnasium environment, of which nothing is known.
fast:
  inputs: normalised
  fall_value: 0
  validate_steps: 100000
  ramp_steps: 100000
  goal: {beyond: 0}
  explorer: {every: 1, episode_share: 0.5}
  collect: {envs: 32, steps_per_update: 16}
plain:
  validate_steps: 200000
  collect: {envs: 64}
