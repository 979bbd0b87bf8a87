"""The state machine and the limits that stand between the policy and the motors."""
