"""PPO and SAC, which turn rewards into policies."""
