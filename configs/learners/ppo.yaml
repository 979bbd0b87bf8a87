# What PPO changes in every task's settings. A task's file may change more, under `ppo`.
collect: {warmup_steps: 1000}
explorer: {episode_share: 0.1}
