# Sized for a few CPU cores. Otherwise the defaults in docs/settings.md are this preset.
task_version: 2
