# Sized for a few CPU cores. It changes nothing: the defaults in docs/settings.md are this preset.
