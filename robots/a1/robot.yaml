# Unitree A1. SI units; quaternions are wxyz. Masses, inertias, shapes and limits are the figures of
# MuJoCo Menagerie's unitree_a1 (BSD-3-Clause, Unitree Robotics). Legs are in the order of the wire.
# Each joint's `highest` is assumed: it is the Go2's, scaled by the joint's torque.
format: 2
name: a1
standing_height: 0.27
menagerie: unitree_a1/a1.xml

# The wire carries kp in steps of 1/32 and kd in steps of 1/16.
control: {hz: 50, kp: 40, kd: 0.75, stand_kp: 80, stand_kd: 3}

contact:
  timestep: 0.002
  cone: elliptic
  impratio: 100
  margin: 0.001
  body_friction: 0.6
  foot_friction: [0.8, 0.02, 0.01]
  foot_solimp: [0.015, 1, 0.02]
  foot_condim: 6

pybullet:
  urdf: a1/a1.urdf
  joints: [FR_hip_joint, FR_upper_joint, FR_lower_joint, FL_hip_joint, FL_upper_joint, FL_lower_joint,
           RR_hip_joint, RR_upper_joint, RR_lower_joint, RL_hip_joint, RL_upper_joint, RL_lower_joint]

bodies:
  - name: trunk
    mass: 4.713
    centre_of_mass: [0, 0.0041, -0.0005]
    inertia: [0.0158533, 0.0377999, 0.0456542, -0.0000366, -0.0000611, -0.0000275]
    shapes:
      - {type: box, size: [0.125, 0.04, 0.057]}
      - {type: cylinder, size: [0.058, 0.125], position: [0, -0.04, 0], orientation: [0.707107, 0, 0.707107, 0]}
      - {type: cylinder, size: [0.058, 0.125], position: [0, 0.04, 0], orientation: [0.707107, 0, 0.707107, 0]}
      - {type: box, size: [0.005, 0.06, 0.05], position: [0.25, 0, 0]}
      - {type: capsule, size: [0.009, 0.035], position: [0.25, 0.06, -0.01]}
      - {type: capsule, size: [0.009, 0.035], position: [0.25, -0.06, -0.01]}
      - {type: capsule, size: [0.005, 0.06], position: [0.25, 0, -0.05], orientation: [0.707107, 0.707107, 0, 0]}
      - {type: capsule, size: [0.021, 0.052], position: [0.255, 0, 0.0355], orientation: [0.707107, 0.707107, 0, 0]}

  - name: FR_hip
    parent: trunk
    position: [0.183, -0.047, 0]
    mass: 0.696
    centre_of_mass: [-0.003311, -0.000635, 0.000031]
    inertia: [0.000469246, 0.00080749, 0.000552929, 0.000009409, -0.000000342, 0.000000466]
    joint: &hip
      {name: FR_hip_joint, axis: [1, 0, 0], range: [-0.802851, 0.802851], home: 0, rest: 0,
       max_torque: 33.5, max_speed: 21, armature: 0.01, friction: 0.2,
       highest: {armature: 0.025, friction: 0.42, damping: 0.37}}
    shapes:
      - {type: cylinder, size: [0.04, 0.04], position: [0, -0.055, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FR_thigh
    parent: FR_hip
    position: [0, -0.08505, 0]
    mass: 1.013
    centre_of_mass: [-0.003237, 0.022327, -0.027326]
    inertia: [0.00552906, 0.00513934, 0.00136779, -0.000004825, 0.000343868, -0.000022447]
    joint: &thigh
      {name: FR_thigh_joint, axis: [0, 1, 0], range: [-1.0472, 4.18879], home: 0.9, rest: 1.2,
       max_torque: 33.5, max_speed: 21, armature: 0.01, friction: 0.2,
       highest: {armature: 0.03, friction: 0.35, damping: 0.37}}
    shapes: &thigh_shapes
      - {type: capsule, size: [0.015, 0.08], position: [-0.02, 0, -0.08]}
      - {type: capsule, size: [0.015, 0.0509902], position: [-0.01, 0, -0.05], orientation: [0.995133, 0, 0.0985376, 0]}
      - {type: capsule, size: [0.015, 0.0223607], position: [-0.01, 0, -0.18], orientation: [0.973249, 0, -0.229753, 0]}
  - name: FR_calf
    parent: FR_thigh
    position: [0, 0, -0.2]
    mass: 0.226
    centre_of_mass: [0.00472659, 0, -0.131975]
    inertia: [0.00338556, 0.00340344, 0.000043851, 0, -0.000167427, 0]
    joint: &calf
      {name: FR_calf_joint, axis: [0, 1, 0], range: [-2.69653, -0.916298], home: -1.8, rest: -2.65,
       max_torque: 33.5, max_speed: 21, armature: 0.01, friction: 0.2,
       highest: {armature: 0.028, friction: 0.85, damping: 0.21}}
    shapes: &calf_shapes
      - {type: capsule, size: [0.01, 0.0657647], position: [0.01, 0, -0.065], orientation: [0.997089, 0, -0.0762506, 0]}
      - {type: capsule, size: [0.01, 0.0364005], position: [0.01, 0, -0.165], orientation: [0.990334, 0, 0.138701, 0]}
    foot: {position: [0, 0, -0.2], radius: 0.02}

  - name: FL_hip
    parent: trunk
    position: [0.183, 0.047, 0]
    mass: 0.696
    centre_of_mass: [-0.003311, 0.000635, 0.000031]
    inertia: [0.000469246, 0.00080749, 0.000552929, -0.000009409, -0.000000342, -0.000000466]
    joint: {<<: *hip, name: FL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.04, 0.04], position: [0, 0.055, 0], orientation: [0.707107, 0.707107, 0, 0]}
      - {type: cylinder, size: [0.04, 0.04], position: [0, 0.055, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: FL_thigh
    parent: FL_hip
    position: [0, 0.08505, 0]
    mass: 1.013
    centre_of_mass: [-0.003237, -0.022327, -0.027326]
    inertia: [0.00552906, 0.00513934, 0.00136779, 0.000004825, 0.000343868, 0.000022447]
    joint: {<<: *thigh, name: FL_thigh_joint}
    shapes: *thigh_shapes
  - name: FL_calf
    parent: FL_thigh
    position: [0, 0, -0.2]
    mass: 0.226
    centre_of_mass: [0.00472659, 0, -0.131975]
    inertia: [0.00338556, 0.00340344, 0.000043851, 0, -0.000167427, 0]
    joint: {<<: *calf, name: FL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.2], radius: 0.02}

  - name: RR_hip
    parent: trunk
    position: [-0.183, -0.047, 0]
    mass: 0.696
    centre_of_mass: [0.003311, -0.000635, 0.000031]
    inertia: [0.000469246, 0.00080749, 0.000552929, -0.000009409, 0.000000342, 0.000000466]
    joint: {<<: *hip, name: RR_hip_joint}
    shapes:
      - {type: cylinder, size: [0.04, 0.04], position: [0, -0.055, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RR_thigh
    parent: RR_hip
    position: [0, -0.08505, 0]
    mass: 1.013
    centre_of_mass: [-0.003237, 0.022327, -0.027326]
    inertia: [0.00552906, 0.00513934, 0.00136779, -0.000004825, 0.000343868, -0.000022447]
    joint: {<<: *thigh, name: RR_thigh_joint}
    shapes: *thigh_shapes
  - name: RR_calf
    parent: RR_thigh
    position: [0, 0, -0.2]
    mass: 0.226
    centre_of_mass: [0.00472659, 0, -0.131975]
    inertia: [0.00338556, 0.00340344, 0.000043851, 0, -0.000167427, 0]
    joint: {<<: *calf, name: RR_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.2], radius: 0.02}

  - name: RL_hip
    parent: trunk
    position: [-0.183, 0.047, 0]
    mass: 0.696
    centre_of_mass: [0.003311, 0.000635, 0.000031]
    inertia: [0.000469246, 0.00080749, 0.000552929, 0.000009409, 0.000000342, -0.000000466]
    joint: {<<: *hip, name: RL_hip_joint}
    shapes:
      - {type: cylinder, size: [0.04, 0.04], position: [0, 0.055, 0], orientation: [0.707107, 0.707107, 0, 0]}
  - name: RL_thigh
    parent: RL_hip
    position: [0, 0.08505, 0]
    mass: 1.013
    centre_of_mass: [-0.003237, -0.022327, -0.027326]
    inertia: [0.00552906, 0.00513934, 0.00136779, 0.000004825, 0.000343868, 0.000022447]
    joint: {<<: *thigh, name: RL_thigh_joint}
    shapes: *thigh_shapes
  - name: RL_calf
    parent: RL_thigh
    position: [0, 0, -0.2]
    mass: 0.226
    centre_of_mass: [0.00472659, 0, -0.131975]
    inertia: [0.00338556, 0.00340344, 0.000043851, 0, -0.000167427, 0]
    joint: {<<: *calf, name: RL_calf_joint}
    shapes: *calf_shapes
    foot: {position: [0, 0, -0.2], radius: 0.02}
