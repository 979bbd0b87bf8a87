"""Things a control loop can drive: simulators and the real robot."""
