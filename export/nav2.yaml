# What to change in Nav2's sample settings (Jazzy) for a robot that `tldr-robot run --ros` drives.
# The footprint is a Go2's, which also covers an A1 or a Go1. These have not been tried in Nav2 itself.
amcl:
  ros__parameters:
    robot_model_type: nav2_amcl::OmniMotionModel  # The trunk sways, and steps sideways.
    base_frame_id: base_footprint
controller_server:
  ros__parameters:
    min_y_velocity_threshold: 0.001
    FollowPath:  # Keep vx_max at or under --max-speed.
      motion_model: Omni
      vx_max: 0.6
      vx_min: -0.3
      vy_max: 0.3
      wz_max: 1.5
velocity_smoother:
  ros__parameters:
    max_velocity: [0.6, 0.3, 1.5]
    min_velocity: [-0.3, -0.3, -1.5]
    max_accel: [1.0, 1.0, 3.0]
    max_decel: [-1.5, -1.5, -3.0]
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.36, 0.19], [0.36, -0.19], [-0.36, -0.19], [-0.36, 0.19]]"
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.36, 0.19], [0.36, -0.19], [-0.36, -0.19], [-0.36, 0.19]]"
