# What each preset changes for the puck in the large maze.
fast:
  minutes: 3
  validate_steps: 50000
  encoder: {size: 16, width: 128, inputs: position, spread: root, wavelengths: [64, 32, 16]}
  sac: {width: 64}
  goal: {steer: true, discount: 0.9, beyond: 0, future_share: 0.2, random_share: 0.7, familiar_share: 0.1}
  explorer: {episode_share: 0.1, dash_steps: 30}
  collect: {envs: 32, episode_steps: 300, replay_size: 1000000, batch_size: 256, round_updates: 2}
  ramp_steps: 50000
plain:
  collect: {episode_steps: 300}
paper:
  collect: {episode_steps: 300, warmup_steps: 2400}
fast lexa: {world: {entropy: 0.02}}  # laid over that preset, for that method
