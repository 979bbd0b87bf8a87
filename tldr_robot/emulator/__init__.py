"""A MuJoCo A1 behind the real UDP protocol, to rehearse and test on."""
