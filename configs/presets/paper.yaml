# The paper's table of hyperparameters. Where its text and its authors' code differ, this follows the code.
task_version: 2
scoring: paper
encoder:
  size: 4
  xavier: true
  width: 1024
  depth: 2
  learning_rate: 5.0e-4
  every: 1
  scale_inputs: false
  step_cost: mean
  slack: 1.0e-3
  multiplier: 3000
  multiplier_rate: 1.0e-4
  max_multiplier: null
sac:
  networks: paper
  width: 1024
  depth: 2
  critics: 2
  combine: min
  learning_rate: 1.0e-4
  final_rate_share: 1
  target_rate: 0.005
  actor_every: 1
  temperature: 0.01
  entropy: -0.5
  early_entropy: 0
  return_steps: 1
  value_scale: 1
  average_rate: 1
goal: {sparse_radius: 0, discount: 0.97, early_discount: 0, future_share: 0.8, random_share: 0, familiar_share: 0, beyond: 0}
explorer: {discount: 0.99, every: 1, episode_share: 0.5, neighbours: 12, reward_deviation: null,
           alternate: true, lifetime_mean: true}
collect:
  envs: 8
  episode_steps: 200
  steps_per_update: 32  # 50 updates for 8 episodes
  round_updates: 1
  epochs: true
  warmup_steps: 1600
  stagger: false
  replay_size: 1000000
  batch_size: 1024
  recency: 1
  mirror: false
robot: {sideways_range: 1, preload: 0, action_rate: 1, feet_share: 0, lead: 0, clock_hz: 0, stop_share: 0}
fall_value: null
inputs: raw
metra: {discount: 0.99, multiplier: 30}
auxiliary: {width: 1024, features: 512, learning_rate: 1.0e-4, components: 64, component_size: 32}
pictures: {policy: pictures, atari: true, channels: 48, stride: 2, features: 128}
world:  # LEXA's sizes
  width: 400
  recurrent: 200
  stochastic: 50
  sequences: 45
  length: 50
  learning_rate: 3.0e-4
  average_rate: 1
  dreams: 2250
  discount: 0.99
  policy_rate: 8.0e-5
  entropy: 1.0e-4
  ensemble: 10
randomize: {enabled: false}
ramp_steps: 0
validate_steps: 40000
