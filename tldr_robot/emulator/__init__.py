"""A MuJoCo robot behind the real robot's protocol, to rehearse and test on."""
