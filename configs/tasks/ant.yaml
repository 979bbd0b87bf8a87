# What each preset changes for the ant.
fast:
  learner: ppo
  minutes: 30
  validate_steps: 200000
  fall_value: -40
  safety: {upright: 3}
  encoder: {max_multiplier: 50}
  goal: {fold: true, beyond: 20, familiar_share: 0.1}
  explorer: {episode_share: 0.1}
  collect: {envs: 64, steps_per_update: 16}
  ramp_steps: 200000
  sac: {final_rate_share: 0.4, entropy: -1, early_entropy: 0.5}
  metra: {size: 2, multiplier: 0.1}
paper:
  inputs: normalised
  metra: {size: 2}
ppo:  # laid over the preset, when the learner is PPO
  validate_steps: 600000
  encoder: {inputs: position}
  goal: {familiar_share: 0.25, beyond: 40}
  collect: {envs: 256}
  ppo: {rollout_steps: 12, growth_steps: 400000, learning_rate: 1.4e-3, gae_lambda: 0.9, entropy: 0.004,
        final_deviation_share: 0.3}
fast apt: &bonus {explorer: {reward_deviation: 2}}  # laid over that preset, for that method
fast rnd: *bonus
fast disagreement: *bonus
plain metra: {encoder: {learning_rate: 3.0e-4}, ppo: {deviation: 0.3}}
