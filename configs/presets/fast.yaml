# What a few CPU cores need, laid over the paper's values. docs/method.md gives the reasons.
scoring: best
validate_steps: 400000
ramp_steps: 400000
inputs: body
fall_value: -40
encoder: {width: 64, xavier: false, leak: 0.05, learning_rate: 1.0e-3, scale_inputs: true, step_cost: sum, multiplier: 30, max_multiplier: 300}
goal: {sparse_radius: 0.5, early_discount: 0.02, future_share: 0.5, random_share: 0.3, familiar_share: 0.25, beyond: 2}
explorer: {discount: 0.96, every: 4, episode_share: 0.25, reward_deviation: 0.5, alternate: false, lifetime_mean: false}
collect:
  envs: 128
  round_updates: 4
  epochs: false
  warmup_steps: 2000
  stagger: true
  replay_size: 200000
  batch_size: 256
  recency: 1.5
  mirror: true
sac:
  networks: fast
  width: 128
  combine: mean
  learning_rate: 1.5e-3
  final_rate_share: 0.2
  target_rate: 0.02
  actor_every: 2
  temperature: 0.05
  entropy: -0.8
  early_entropy: 0.8
  return_steps: 3
  value_scale: 10
  average_rate: 0.008
robot: {sideways_range: 0.4, preload: 2.3, action_rate: 0.45, feet_share: 0.45, lead: 1, clock_hz: 3.5, stop_share: 0.12}
randomize: {enabled: true}
pictures: {policy: phi, atari: false, channels: 16, stride: 4, features: 64}
metra: {discount: 0.97, multiplier: 1}
auxiliary: {width: 128, features: 32, learning_rate: 1.0e-3, components: 8, component_size: 8}
world:
  width: 96
  recurrent: 48
  stochastic: 12
  sequences: 32
  length: 12
  learning_rate: 2.0e-3
  average_rate: 0.02
  dreams: 96
  discount: 0.97
  policy_rate: 5.0e-4
  entropy: 0.003
  ensemble: 5
