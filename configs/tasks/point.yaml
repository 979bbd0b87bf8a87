# What each preset changes for the puck.
fast:
  minutes: 1
  validate_steps: 10000
  sac: {width: 64}
  goal: {discount: 0.9}
  explorer: {discount: 0.9, every: 1}
  collect: {envs: 32, episode_steps: 50, steps_per_update: 16, warmup_steps: 500, replay_size: 50000, batch_size: 128}
  metra: {size: 2, discount: 0.9}
paper:
  collect: {episode_steps: 50, warmup_steps: 400}
