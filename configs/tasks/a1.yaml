# What each preset changes for the A1, and for any other legged robot.
fast:
  safety:
    upright: 15
    action_rate: 8
    power: 0.15
    joint_limits: 1
    body_contact: 1
    speed_limit: 2
    sidestep: 1
    foot_drag: 0.3
    wobble: 0.02
    crouch: 3
    posture: 2
