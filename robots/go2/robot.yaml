# Unitree Go2. SI units; quaternions are wxyz. Masses, inertias and limits are the figures of the vendor's MuJoCo
# model (BSD-3-Clause, Unitree Robotics). Its thighs' boxes and calves' cylinders are capsules here, which are cheaper
# and do not catch on edges. Contacts have the default settings. Legs are in the order of the wire.
# Each joint's `highest` is the most that was fitted to either of two real Go2s.
format: 2
name: go2
standing_height: 0.288

# The policy's gains are the A1's, scaled by weight times leg length so that the two sag alike. The vendor stands
# the robot up with kp 60, and damps it with kd 3.
control: {hz: 50, kp: 50, kd: 1, stand_kp: 60, stand_kd: 3}

bodies:
  - name: trunk
    mass: 6.921
    centre_of_mass: [0.021112, 0, -0.005366]
    inertia: [0.024480011, 0.098076991, 0.107000198, 0.00012166, 0.001484809, -0.0000312]
    shapes:
      - {type: box, size: [0.1881, 0.04675, 0.057]}
      - {type: cylinder, size: [0.05, 0.045], position: [0.285, 0, 0.01]}
      - {type: sphere, size: [0.047], position: [0.293, 0, -0.06]}

  - name: FR_hip
    parent: trunk
    position: [0.1934, -0.0465, 0]
    mass: 0.678
    centre_of_mass: [-0.0054, -0.00194, -0.000105]
    inertia: [0.00048, 0.000884, 0.000596, 0.00000301, 0.00000111, 0.00000142]
    joint: &hip
      {name: FR_hip_joint, axis: [1, 0, 0], range: [-1.0472, 1.0472], home: 0, rest: 0,
       max_torque: 23.7, max_speed: 30.1, armature: 0.01, friction: 0.2,
       highest: {armature: 0.018, friction: 0.3, damping: 0.26}}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, -0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FR_thigh
    parent: FR_hip
    position: [0, -0.0955, 0]
    mass: 1.152
    centre_of_mass: [-0.00374, 0.0223, -0.0327]
    inertia: [0.005840003, 0.005800003, 0.00103, -0.0000872, -0.000289001, -0.000808]
    joint: &thigh
      {name: FR_thigh_joint, axis: [0, 1, 0], range: [-1.5708, 3.4907], home: 0.9, rest: 1.36,
       max_torque: 23.7, max_speed: 30.1, armature: 0.01, friction: 0.2,
       highest: {armature: 0.021, friction: 0.25, damping: 0.26}}
    shapes: &thigh_shapes
      - {type: capsule, size: [0.017, 0.0895], position: [0, 0, -0.1065]}
  - name: FR_calf
    parent: FR_thigh
    position: [0, 0, -0.213]
    mass: 0.241352
    centre_of_mass: [0.006296, 0.000622, -0.141417]
    inertia: [0.001463537, 0.001489993, 0.000053269, -0.000000218, 0.000005967, -0.000012248]
    joint: &calf
      {name: FR_calf_joint, axis: [0, 1, 0], range: [-2.7227, -0.83776], home: -1.8, rest: -2.65,
       max_torque: 45.43, max_speed: 15.7, armature: 0.01, friction: 0.2,
       highest: {armature: 0.038, friction: 1.15, damping: 0.29}}
    shapes: &calf_shapes
      - {type: capsule, size: [0.013, 0.06], position: [0.01, 0, -0.06], orientation: [0.995004, 0, -0.0998334, 0]}
      - {type: capsule, size: [0.011, 0.0325], position: [0.02, 0, -0.148], orientation: [0.999688, 0, 0.0249974, 0]}
    foot: {position: [-0.002, 0, -0.213], radius: 0.022}

  - name: FL_hip
    parent: trunk
    position: [0.1934, 0.0465, 0]
    mass: 0.678
    centre_of_mass: [-0.0054, 0.00194, -0.000105]
    inertia: [0.00048, 0.000884, 0.000596, -0.00000301, 0.00000111, -0.00000142]
    joint: {<<: *hip, name: FL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, 0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FL_thigh
    parent: FL_hip
    position: [0, 0.0955, 0]
    mass: 1.152
    centre_of_mass: [-0.00374, -0.0223, -0.0327]
    inertia: [0.005840003, 0.005800003, 0.00103, 0.0000872, -0.000289001, 0.000808]
    joint: {<<: *thigh, name: FL_thigh_joint}
    shapes: *thigh_shapes
  - name: FL_calf
    parent: FL_thigh
    position: [0, 0, -0.213]
    mass: 0.241352
    centre_of_mass: [0.006296, -0.000622, -0.141417]
    inertia: [0.001463537, 0.001489993, 0.000053269, 0.000000218, 0.000005967, 0.000012248]
    joint: {<<: *calf, name: FL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [-0.002, 0, -0.213], radius: 0.022}

  - name: RR_hip
    parent: trunk
    position: [-0.1934, -0.0465, 0]
    mass: 0.678
    centre_of_mass: [0.0054, -0.00194, -0.000105]
    inertia: [0.00048, 0.000884, 0.000596, -0.00000301, -0.00000111, 0.00000142]
    joint: {<<: *hip, name: RR_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, -0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RR_thigh
    parent: RR_hip
    position: [0, -0.0955, 0]
    mass: 1.152
    centre_of_mass: [-0.00374, 0.0223, -0.0327]
    inertia: [0.005840003, 0.005800003, 0.00103, -0.0000872, -0.000289001, -0.000808]
    joint: {<<: *thigh, name: RR_thigh_joint, range: [-0.5236, 4.5379]}
    shapes: *thigh_shapes
  - name: RR_calf
    parent: RR_thigh
    position: [0, 0, -0.213]
    mass: 0.241352
    centre_of_mass: [0.006296, 0.000622, -0.141417]
    inertia: [0.001463537, 0.001489993, 0.000053269, -0.000000218, 0.000005967, -0.000012248]
    joint: {<<: *calf, name: RR_calf_joint}
    shapes: *calf_shapes
    foot: {position: [-0.002, 0, -0.213], radius: 0.022}

  - name: RL_hip
    parent: trunk
    position: [-0.1934, 0.0465, 0]
    mass: 0.678
    centre_of_mass: [0.0054, 0.00194, -0.000105]
    inertia: [0.00048, 0.000884, 0.000596, 0.00000301, -0.00000111, -0.00000142]
    joint: {<<: *hip, name: RL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.046, 0.02], position: [0, 0.08, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RL_thigh
    parent: RL_hip
    position: [0, 0.0955, 0]
    mass: 1.152
    centre_of_mass: [-0.00374, -0.0223, -0.0327]
    inertia: [0.005840003, 0.005800003, 0.00103, 0.0000872, -0.000289001, 0.000808]
    joint: {<<: *thigh, name: RL_thigh_joint, range: [-0.5236, 4.5379]}
    shapes: *thigh_shapes
  - name: RL_calf
    parent: RL_thigh
    position: [0, 0, -0.213]
    mass: 0.241352
    centre_of_mass: [0.006296, -0.000622, -0.141417]
    inertia: [0.001463537, 0.001489993, 0.000053269, 0.000000218, 0.000005967, 0.000012248]
    joint: {<<: *calf, name: RL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [-0.002, 0, -0.213], radius: 0.022}
