# What each preset changes for the half-cheetah.
fast:
  minutes: 30
  validate_steps: 200000
  fall_value: -20
  safety: {upright: 1}
  goal: {beyond: 40, familiar_share: 0.1}
  explorer: {episode_share: 0.1}
  collect: {envs: 64, steps_per_update: 16}
  ramp_steps: 200000
  sac: {final_rate_share: 0.4}
  metra: {size: 16, discrete: true}
paper:
  inputs: normalised
  metra: {size: 16, discrete: true}
