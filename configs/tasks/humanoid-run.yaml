# What each preset changes for the humanoid. It starts by falling, so a fall ends nothing.
fast:
  minutes: 60
  validate_steps: 200000
  fall_value: null
  goal: {beyond: 10, familiar_share: 0.1}
  explorer: {episode_share: 0.1}
  collect: {envs: 64, steps_per_update: 16}
  ramp_steps: 200000
  sac: {final_rate_share: 0.4}
