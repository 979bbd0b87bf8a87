task: a1
preset: fast
method: tldr
seed: 0
device: cpu
minutes: 15.0
steps: 200
cores: 1
compile: false
bfloat16: false
checkpoint_minutes: 2.0
validate_steps: 400000
inputs: body
offline: null
fall_value: -40.0
safety:
  upright: 10.0
  action_rate: 58.0
  power: 0.3
  joint_limits: 1.0
  body_contact: 1.0
  speed_limit: 3.0
  sidestep: 2.0
  foot_drag: 0.4
  foot_lift: 2.5
  wobble: 0.03
  crouch: 3.0
  balance: 6.0
  posture: 2.0
  stance: 15.0
fade_in:
- action_rate
- power
- foot_drag
- wobble
- stance
fade_out: []
ramp_steps: 400000
encoder:
  size: 4
  width: 16
  depth: 2
  learning_rate: 0.001
  every: 1
  inputs: state
  wavelengths: []
  scale_inputs: true
  spread: softplus
  step_cost: sum
  slack: 0.001
  multiplier: 30.0
  multiplier_rate: 0.0001
  max_multiplier: 300.0
sac:
  width: 16
  depth: 2
  critics: 2
  combine: mean
  learning_rate: 0.0015
  final_rate_share: 0.2
  target_rate: 0.02
  actor_every: 2
  temperature: 0.05
  entropy: -0.8
  early_entropy: 0.8
  return_steps: 3
  value_scale: 10.0
  average_rate: 0.008
goal:
  reward: tldr
  sparse_radius: 0.5
  steer: false
  discount: 0.97
  early_discount: 0.02
  future_share: 0.5
  random_share: 0.3
  beyond: 2.0
  beyond_share: 0.75
  familiar_share: 0.25
explorer:
  novelty: tldr
  discount: 0.96
  every: 4
  episode_share: 0.25
  neighbours: 12
  reward_deviation: 0.5
  dash_steps: 0
collect:
  envs: 8
  episode_steps: 20
  steps_per_update: 8.0
  round_updates: 4
  epochs: false
  warmup_steps: 40
  stagger: true
  replay_size: 2000
  recency: 1.5
  batch_size: 32
  mirror: true
robot:
  model: builtin
  cheap_contacts: true
  action_range: 0.65
  sideways_range: 0.4
  preload: 2.3
  action_rate: 0.45
  feet_share: 0.45
  lead: 1.0
  clock_hz: 3.5
  speed_range:
  - 0.3
  - 1.3
  stop_share: 0.12
randomize:
  enabled: true
  friction:
  - 0.3
  - 1.3
  foot_hardness:
  - 0.0
  - 1.0
  payload:
  - 0.0
  - 0.28
  centre_of_mass: 0.02
  motor_strength:
  - 0.8
  - 1.15
  gains:
  - 0.9
  - 1.1
  joint_friction:
  - 0.0
  - 1.5
  armature:
  - 0.05
  - 1.3
  torque_speed_limit: true
  delay:
  - 0.0
  - 0.028
  tilt_noise: 0.01
  gyro_noise: 0.1
  joint_position_noise: 0.005
  joint_velocity_noise: 0.5
  tilt_bias: 0.02
  gyro_bias: 0.03
  joint_offset: 0.03
  push: 0.7
  push_seconds: 3.0
  roughness: 0.025
  rough_share: 0.25
metra:
  size: 4
  discrete: false
  discount: 0.97
  multiplier: 1.0
auxiliary:
  width: 128
  features: 32
  learning_rate: 0.001
  ensemble: 5
  components: 8
  component_size: 8
gym:
  position:
  - 0
  - 1
  goal_range: 5.0
  reach: 0.5
