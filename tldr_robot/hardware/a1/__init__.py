"""The Unitree A1 over UDP. The modules that the link process imports use the standard library alone."""
