# Unitree Go1. SI units; quaternions are wxyz. Masses and inertias are the figures of the vendor's URDF (BSD-3-Clause,
# Unitree Robotics), with each rotor and foot merged into the link that carries it. Each range is the part that the URDF
# and the vendor's library both allow. The legs' boxes are capsules here, and a head reaches to the URDF's front
# cameras. Contacts have the default settings. Legs are in the order of the wire.
# Each joint's `highest` is assumed: it is the Go2's, scaled by the joint's torque.
format: 2
name: go1
standing_height: 0.285

# The wire carries kp in steps of 1/32 and kd in steps of 1/16.
control: {hz: 50, kp: 40, kd: 0.75, stand_kp: 80, stand_kd: 3}

bodies:
  - name: trunk
    mass: 5.56108
    centre_of_mass: [0.020866, 0.00186, -0.000469]
    inertia: [0.018152742, 0.068003179, 0.077432531, -0.000247078, -0.000291004, -0.000041923]
    shapes:
      - {type: box, size: [0.1881, 0.04675, 0.057]}
      - {type: box, size: [0.0452, 0.04675, 0.0436], position: [0.2333, 0, 0]}

  - name: FR_hip
    parent: trunk
    position: [0.1881, -0.04675, 0]
    mass: 0.68
    centre_of_mass: [-0.004917, 0.007626, -0.000089]
    inertia: [0.00039938, 0.000733419, 0.000468422, 0.00001459, 0.000001246, -0.000001575]
    joint: &hip
      {name: FR_hip_joint, axis: [1, 0, 0], range: [-0.863, 0.863], home: 0, rest: 0,
       max_torque: 23.7, max_speed: 30.1, armature: 0.01, friction: 0.2,
       highest: {armature: 0.018, friction: 0.3, damping: 0.26}}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, -0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FR_thigh
    parent: FR_hip
    position: [0, -0.08, 0]
    mass: 1.009
    centre_of_mass: [-0.003047, 0.019315, -0.0305]
    inertia: [0.004598796, 0.004689224, 0.000817448, -0.000061374, -0.000227529, -0.000610808]
    joint: &thigh
      {name: FR_thigh_joint, axis: [0, 1, 0], range: [-0.663, 2.966], home: 0.9, rest: 1.2,
       max_torque: 23.7, max_speed: 30.1, armature: 0.01, friction: 0.2,
       highest: {armature: 0.021, friction: 0.25, damping: 0.26}}
    shapes: &thigh_shapes
      - {type: capsule, size: [0.017, 0.0895], position: [0, 0, -0.1065]}
  - name: FR_calf
    parent: FR_thigh
    position: [0, 0, -0.213]
    mass: 0.195862
    centre_of_mass: [0.004299, 0.000977, -0.146197]
    inertia: [0.001484484, 0.001497635, 0.000036068, -0.000000619, -0.000017721, -0.000003566]
    joint: &calf
      {name: FR_calf_joint, axis: [0, 1, 0], range: [-2.721, -0.888], home: -1.8, rest: -2.65,
       max_torque: 35.55, max_speed: 20.06, armature: 0.01, friction: 0.2,
       highest: {armature: 0.03, friction: 0.9, damping: 0.23}}
    shapes: &calf_shapes
      - {type: capsule, size: [0.008, 0.0985], position: [0, 0, -0.1065]}
    foot: {position: [0, 0, -0.213], radius: 0.02}

  - name: FL_hip
    parent: trunk
    position: [0.1881, 0.04675, 0]
    mass: 0.68
    centre_of_mass: [-0.004917, -0.007626, -0.000089]
    inertia: [0.00039938, 0.000733419, 0.000468422, -0.00001459, 0.000001246, 0.000001575]
    joint: {<<: *hip, name: FL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, 0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FL_thigh
    parent: FL_hip
    position: [0, 0.08, 0]
    mass: 1.009
    centre_of_mass: [-0.003047, -0.019315, -0.0305]
    inertia: [0.004598796, 0.004689224, 0.000817448, 0.000061374, -0.000227529, 0.000610808]
    joint: {<<: *thigh, name: FL_thigh_joint}
    shapes: *thigh_shapes
  - name: FL_calf
    parent: FL_thigh
    position: [0, 0, -0.213]
    mass: 0.195862
    centre_of_mass: [0.004299, 0.000977, -0.146197]
    inertia: [0.001484484, 0.001497635, 0.000036068, -0.000000619, -0.000017721, -0.000003566]
    joint: {<<: *calf, name: FL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.213], radius: 0.02}

  - name: RR_hip
    parent: trunk
    position: [-0.1881, -0.04675, 0]
    mass: 0.68
    centre_of_mass: [0.004917, 0.007626, -0.000089]
    inertia: [0.00039938, 0.000733419, 0.000468422, -0.00001459, -0.000001246, -0.000001575]
    joint: {<<: *hip, name: RR_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, -0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RR_thigh
    parent: RR_hip
    position: [0, -0.08, 0]
    mass: 1.009
    centre_of_mass: [-0.003047, 0.019315, -0.0305]
    inertia: [0.004598796, 0.004689224, 0.000817448, -0.000061374, -0.000227529, -0.000610808]
    joint: {<<: *thigh, name: RR_thigh_joint}
    shapes: *thigh_shapes
  - name: RR_calf
    parent: RR_thigh
    position: [0, 0, -0.213]
    mass: 0.195862
    centre_of_mass: [0.004299, 0.000977, -0.146197]
    inertia: [0.001484484, 0.001497635, 0.000036068, -0.000000619, -0.000017721, -0.000003566]
    joint: {<<: *calf, name: RR_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.213], radius: 0.02}

  - name: RL_hip
    parent: trunk
    position: [-0.1881, 0.04675, 0]
    mass: 0.68
    centre_of_mass: [0.004917, -0.007626, -0.000089]
    inertia: [0.00039938, 0.000733419, 0.000468422, 0.00001459, -0.000001246, 0.000001575]
    joint: {<<: *hip, name: RL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, 0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RL_thigh
    parent: RL_hip
    position: [0, 0.08, 0]
    mass: 1.009
    centre_of_mass: [-0.003047, -0.019315, -0.0305]
    inertia: [0.004598796, 0.004689224, 0.000817448, 0.000061374, -0.000227529, 0.000610808]
    joint: {<<: *thigh, name: RL_thigh_joint}
    shapes: *thigh_shapes
  - name: RL_calf
    parent: RL_thigh
    position: [0, 0, -0.213]
    mass: 0.195862
    centre_of_mass: [0.004299, 0.000977, -0.146197]
    inertia: [0.001484484, 0.001497635, 0.000036068, -0.000000619, -0.000017721, -0.000003566]
    joint: {<<: *calf, name: RL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.213], radius: 0.02}
