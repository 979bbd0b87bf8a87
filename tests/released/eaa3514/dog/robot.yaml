# Made by `tldr-robot new-robot` from dog.xml. SI units; quaternions are wxyz. With every joint at zero, all
# bodies have x forward and z up. The gains are scaled from the A1's.
#
# To check:
# - The model has no `home` keyframe, so the standing pose is worked out from its legs.
# - The model lets LH_swing, RF_swing, LF_swing, RH_swing turn freely, so the range is like the A1's.
# - max_speed of every joint is not in the model; 20.5 is scaled from the A1. Set it with --max-speed.
# - armature of every joint is not in the model; 0.0106 is scaled from the A1.
# - friction of every joint is not in the model; 0.202 is scaled from the A1.
format: 1
name: dog
standing_height: 0.282
control: {hz: 50, kp: 40, kd: 0.75, stand_kp: 81, stand_kd: 3.125}
contact: {foot_solimp: [0.015, 1, 0.02]}

bodies:
  - name: base
    mass: 6
    centre_of_mass: [-0.0083333, 0, 0.0083333]
    inertia: [0.0320833, 0.027992, 0.014258, 0, 0.00208333, 0.000564642]
    shapes:
      - {type: box, size: [0.25, 0.06, 0.04]}
      - {type: sphere, size: [0.02], position: [0.2, 0, 0.05]}

  - name: LH_hip
    parent: base
    position: [-0.2, 0.06, 0]
    mass: 0.5
    centre_of_mass: [0, 0, 0]
    inertia: [0.0025, 0.002, 0.001, 0, 0, 0]
    joint: {name: LH_roll, axis: [1, 0, 0], range: [-0.7, 0.7], home: 0, rest: 0, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
  - name: LH_thigh
    parent: LH_hip
    position: [0, 0.06, 0]
    mass: 0.8
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.00313685, 0.004, 0.00166315, 0, 0.000311535, 0]
    joint: {name: LH_swing, axis: [0, 1, 0], range: [-0.74, 3.06], home: 1.162, rest: 1.709, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: box, size: [0.015, 0.012, 0.1], position: [0.019867, 0, -0.098007],
         orientation: [0.703574, -0.070593, -0.070593, 0.703574]}
  - name: LH_shin
    parent: LH_thigh
    position: [0.039734, 0, -0.196013]
    mass: 0.2
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.000976318, 0.0008, 0.000423682, 0, 0.000116826, 0]
    joint: {name: LH_knee, axis: [0, 1, 0], range: [-2.7, -0.5], home: -1.803, rest: -2.645, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: capsule, size: [0.01, 0.077], position: [0.015298, 0, -0.075465],
         orientation: [0.995004, 0, -0.099833, 0]}
      - {type: capsule, size: [0.01, 0.11], position: [0.021854, 0, -0.107807],
         orientation: [0.995004, 0, -0.099833, 0]}
    foot: {position: [0.043707, 0, -0.215615], radius: 0.02}

  - name: RF_hip
    parent: base
    position: [0.2, -0.06, 0]
    mass: 0.5
    centre_of_mass: [0, 0, 0]
    inertia: [0.0025, 0.002, 0.001, 0, 0, 0]
    joint: {name: RF_roll, axis: [1, 0, 0], range: [-0.7, 0.7], home: 0, rest: 0, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
  - name: RF_thigh
    parent: RF_hip
    position: [0, -0.06, 0]
    mass: 0.8
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.00313685, 0.004, 0.00166315, 0, 0.000311535, 0]
    joint: {name: RF_swing, axis: [0, 1, 0], range: [-0.74, 3.06], home: 1.162, rest: 1.709, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: box, size: [0.015, 0.012, 0.1], position: [0.019867, 0, -0.098007],
         orientation: [0.703574, -0.070593, -0.070593, 0.703574]}
  - name: RF_shin
    parent: RF_thigh
    position: [0.039734, 0, -0.196013]
    mass: 0.2
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.000976318, 0.0008, 0.000423682, 0, 0.000116826, 0]
    joint: {name: RF_knee, axis: [0, 1, 0], range: [-2.7, -0.5], home: -1.803, rest: -2.645, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: capsule, size: [0.01, 0.077], position: [0.015298, 0, -0.075465],
         orientation: [0.995004, 0, -0.099833, 0]}
      - {type: capsule, size: [0.01, 0.11], position: [0.021854, 0, -0.107807],
         orientation: [0.995004, 0, -0.099833, 0]}
    foot: {position: [0.043707, 0, -0.215615], radius: 0.02}

  - name: LF_hip
    parent: base
    position: [0.2, 0.06, 0]
    mass: 0.5
    centre_of_mass: [0, 0, 0]
    inertia: [0.0025, 0.002, 0.001, 0, 0, 0]
    joint: {name: LF_roll, axis: [1, 0, 0], range: [-0.7, 0.7], home: 0, rest: 0, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
  - name: LF_thigh
    parent: LF_hip
    position: [0, 0.06, 0]
    mass: 0.8
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.00313685, 0.004, 0.00166315, 0, 0.000311535, 0]
    joint: {name: LF_swing, axis: [0, 1, 0], range: [-0.74, 3.06], home: 1.162, rest: 1.709, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: box, size: [0.015, 0.012, 0.1], position: [0.019867, 0, -0.098007],
         orientation: [0.703574, -0.070593, -0.070593, 0.703574]}
  - name: LF_shin
    parent: LF_thigh
    position: [0.039734, 0, -0.196013]
    mass: 0.2
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.000976318, 0.0008, 0.000423682, 0, 0.000116826, 0]
    joint: {name: LF_knee, axis: [0, 1, 0], range: [-2.7, -0.5], home: -1.803, rest: -2.645, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: capsule, size: [0.01, 0.077], position: [0.015298, 0, -0.075465],
         orientation: [0.995004, 0, -0.099833, 0]}
      - {type: capsule, size: [0.01, 0.11], position: [0.021854, 0, -0.107807],
         orientation: [0.995004, 0, -0.099833, 0]}
    foot: {position: [0.043707, 0, -0.215615], radius: 0.02}

  - name: RH_hip
    parent: base
    position: [-0.2, -0.06, 0]
    mass: 0.5
    centre_of_mass: [0, 0, 0]
    inertia: [0.0025, 0.002, 0.001, 0, 0, 0]
    joint: {name: RH_roll, axis: [1, 0, 0], range: [-0.7, 0.7], home: 0, rest: 0, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
  - name: RH_thigh
    parent: RH_hip
    position: [0, -0.06, 0]
    mass: 0.8
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.00313685, 0.004, 0.00166315, 0, 0.000311535, 0]
    joint: {name: RH_swing, axis: [0, 1, 0], range: [-0.74, 3.06], home: 1.162, rest: 1.709, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: box, size: [0.015, 0.012, 0.1], position: [0.019867, 0, -0.098007],
         orientation: [0.703574, -0.070593, -0.070593, 0.703574]}
  - name: RH_shin
    parent: RH_thigh
    position: [0.039734, 0, -0.196013]
    mass: 0.2
    centre_of_mass: [0.0198669, 0, -0.0980067]
    inertia: [0.000976318, 0.0008, 0.000423682, 0, 0.000116826, 0]
    joint: {name: RH_knee, axis: [0, 1, 0], range: [-2.7, -0.5], home: -1.803, rest: -2.645, max_torque: 20,
            max_speed: 20.5, armature: 0.0106, friction: 0.202}
    shapes:
      - {type: capsule, size: [0.01, 0.077], position: [0.015298, 0, -0.075465],
         orientation: [0.995004, 0, -0.099833, 0]}
      - {type: capsule, size: [0.01, 0.11], position: [0.021854, 0, -0.107807],
         orientation: [0.995004, 0, -0.099833, 0]}
    foot: {position: [0.043707, 0, -0.215615], radius: 0.02}
