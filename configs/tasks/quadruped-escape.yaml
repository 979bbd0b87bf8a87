# What each preset changes for the escaping quadruped. It may start on its back, so a fall ends nothing.
fast:
  minutes: 30
  validate_steps: 200000
  fall_value: null
  safety: {upright: 0.5}
  goal: {beyond: 6, familiar_share: 0.1}
  explorer: {episode_share: 0.1}
  collect: {envs: 32, steps_per_update: 8}
  ramp_steps: 100000
  sac: {final_rate_share: 0.4}
