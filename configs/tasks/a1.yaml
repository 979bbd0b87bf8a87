# What each preset changes for the A1, and for any other legged robot.
fast:
  learner: ppo
  recovery: {minutes: 3}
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
  minutes: 8
  fall_value: -60
  encoder: {multiplier: 50}
  safety: {wobble: 0.06, flight: 3, speed_limit: 8}  # or the first gait that PPO finds bounces, and falls
  fade_in: [action_rate, power, foot_drag, stance]
  goal: {beyond: 4}
  collect: {envs: 128, replay_size: 30000}
  robot: {timestep: 0.01, stand_still: true}
poses:  # laid over those two, unless a setting asks for points
  encoder: {size: 6, spread: log, multiplier: 10, max_multiplier: 10, turn_weight: 0.15}
  safety: {action_rate: 35, power: 0.2, foot_drag: 0.25, sidestep: 0, blind_speed: 4}
  goal: {near_share: 0.5, discount: 0.98}
  collect: {episode_steps: 400}
  robot: {poses: true, lead: 0, stop_share: 0.15}
rough:  # laid over those, with --ground rough
  minutes: 40
  validate_steps: 4000000
  fall_value: -260
  fade_in: [action_rate, power, foot_drag, stance, foot_stance]
  safety:
    upright: 0.3
    lean: 3
    tipping: 15
    action_rate: 29
    power: 0.7
    body_contact: 0.4
    speed_limit: 6
    blind_speed: 3
    foot_drag: 0.1
    foot_lift: 3
    foot_blocked: 6
    foot_rub: 2
    foot_spread: 5
    foot_stance: 5
    flight: 2
    wobble: 0.02
    crouch: 1
    belly: 10
    scrape: 3
    balance: 2
    posture: 0.2
  encoder: {turn_weight: 0.35}
  goal: {discount: 0.98, early_discount: 0.03, near_share: 0.85}
  terrain: {rise: 0.72, rubble: 0.7, leniency: 0.82, flat_share: 0.3, stairs_share: 0.54, slope_share: 0.03, rubble_share: 0.13}
  randomize: {light_share: 0.3}
  collect: {envs: 1024, episode_steps: 400, replay_size: 60000}
  ppo:
    rollout_steps: 4
    growth_steps: 400000
    epochs: 2
    minibatches: 8
    learning_rate: 1.5e-3
    deviation: 0.3
    final_deviation_share: 0.27  # or it relies on its noise to get a foot free
    entropy: 0.003
    gae_lambda: 0.9
  robot: {action_range: 1.4, sideways_range: 0.25, clock_hz: 2.5, clearance: 0.33, history: true, stop_share: 0.22}
from:  # laid over all of those, with --from
  minutes: 5
  validate_steps: 500000
  ramp_steps: 0
  ppo: {warmup_steps: 100000, growth_steps: 1, learning_rate: 1.0e-3}
fallen:  # stands alone, for the part of a run that learns to get up
  learner: ppo
  minutes: 3
  validate_steps: 10000000  # only the last policy: an earlier one may be as quick, but tangles its legs
  ramp_steps: 300000
  safety: {upright: 4, posture: 4, action_rate: 15, power: 0.5, wobble: 0.05, joint_limits: 2, self_contact: 5}
  fade_in: [action_rate, power, wobble, posture, joint_limits, self_contact]  # or it never finds out how to roll over
  encoder: {size: 8}
  goal: {discount: 0.975}
  explorer: {episode_share: 0.05}
  collect: {episode_steps: 100, replay_size: 30000}
  ppo: {rollout_steps: 12, growth_steps: 160000, deviation: 0.65, final_deviation_share: 0.25, entropy: 0.003, gae_lambda: 0.92, value_scale: 40}
  robot: {folded: true, timestep: 0.01, action_range: 1.8, sideways_range: 0.45, action_rate: 0.35, preload: 0, clock_hz: 0, stop_share: 0}
