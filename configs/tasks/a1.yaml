# What each preset changes for the A1, and for any other legged robot.
fast:
  learner: ppo
  encoder: {max_multiplier: 110}  # or φ would go on shrinking, and the safety rewards would slow the gait
  safety:
    upright: 10
    action_rate: 58
    power: 0.3
    joint_limits: 1
    body_contact: 1
    speed_limit: 3
    sidestep: 2
    foot_drag: 0.4
    foot_lift: 2.5
    flight: 1.5
    wobble: 0.03
    crouch: 3
    balance: 6
    posture: 2
    stance: 15
  fade_in: [action_rate, power, foot_drag, wobble, stance]
ppo:  # laid over the preset, when the learner is PPO
  minutes: 5
  fall_value: -60
  encoder: {multiplier: 50}
  safety: {wobble: 0.06, flight: 3, speed_limit: 8}  # or the first gait that PPO finds bounces, and falls
  fade_in: [action_rate, power, foot_drag, stance]
  goal: {beyond: 4}
  collect: {envs: 128, replay_size: 30000}
  robot: {timestep: 0.01, stand_still: true}
