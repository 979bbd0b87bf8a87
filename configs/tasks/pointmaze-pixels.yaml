# What each preset changes for the puck in the small maze, from pictures.
fast:
  minutes: 15
  validate_steps: 40000
  compile: false
  encoder: {size: 16, width: 128, spread: log, scale_inputs: false}
  goal: {discount: 0.9, beyond: 0, future_share: 0.5, random_share: 0.4, familiar_share: 0.25}
  explorer: {episode_share: 0.5}
  collect: {envs: 16, episode_steps: 150, steps_per_update: 8, batch_size: 128, round_updates: 2, recency: 1}
  ramp_steps: 50000
paper:
  compile: false
  collect: {episode_steps: 150, batch_size: 256, replay_size: 300000}
fast lexa: {world: {entropy: 0.02}}  # laid over that preset, for that method
