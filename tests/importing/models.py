"""A small made-up dog, written in the ways that published models are."""

LEGS = {"LH": (-1, 1), "RF": (1, -1), "LF": (1, 1), "RH": (-1, -1)}
HOME = [0, 0.7, -1.4] * 4
KEYFRAME = f'<keyframe><key name="home" qpos="0 0 .4 1 0 0 0 {" ".join(map(str, HOME))}"/></keyframe>'
BALL = '<geom size=".02" pos="0 0 -.22"/>'
ROD = '<geom type="capsule" size=".01" fromto="0 0 0 0 0 -.22"/>'
MOTOR = '<motor joint="{}" gear="10" ctrlrange="-2 2"/>'
SERVO = '<position joint="{}" kp="100" ctrlrange="-6 6" forcerange="-25 25"/>'


def inertial(mass, z=0):
    return f'<inertial mass="{mass}" pos="0 0 {z}" diaginertia="{mass / 200} {mass / 250} {mass / 500}"/>'


def mjcf(*, shin=ROD + BALL, knee='range="-2.7 -.5"', motor=MOTOR, trunk="", width=0.06, more=""):
    """Its visual mesh and texture files do not exist. Each thigh is turned, with its joint off its origin."""
    legs = "".join(
        f"""<body name="{leg}_hip" pos="{0.2 * x} {0.06 * y} 0">{inertial(0.5)}
          <joint name="{leg}_roll" axis="1 0 0" range="-.7 .7"/>
          <body name="{leg}_thigh" pos="0 {0.06 * y} -.1" euler="0 0 1.5707963268">{inertial(0.8)}
            <joint name="{leg}_swing" axis="1 0 0" pos="0 0 .1" ref=".2"/>
            <geom type="box" size=".015 .012 .1"/>
            <body name="{leg}_shin" pos="0 0 -.1" euler="0 0 -1.5707963268">{inertial(0.2, -0.1)}
              <joint name="{leg}_knee" axis="0 1 0" {knee}/>{shin.replace("LEG", leg)}
        </body></body></body>"""
        for leg, (x, y) in LEGS.items()
    )
    motors = "".join(motor.format(f"{leg}_{part}") for leg in sorted(LEGS) for part in ("roll", "swing", "knee"))
    return f"""<mujoco><compiler angle="radian" meshdir="assets"/>
      <asset><mesh file="skin.obj"/><texture type="2d" name="fur" file="fur.png"/>
        <material name="fur" texture="fur"/></asset>
      <worldbody><body name="base" pos="0 0 .5" quat="0 0 0 1"><freejoint/>{inertial(5)}
        <geom type="mesh" mesh="skin" material="fur" contype="0" conaffinity="0"/>
        <geom size=".02" pos=".2 0 .05"/><geom type="box" size=".25 {width} .04"/>
        <body name="battery" pos="-.05 0 .05" euler=".3 0 0">{inertial(1)}</body>{legs}{trunk}
      </body></worldbody><actuator>{motors}</actuator>{more}</mujoco>"""
