"""ROS 2 with no ROS installation.

`bridge.py` is the control loop's side, and loads no DDS. `node.py` is a process of its own, which decodes what comes
in with `incoming.py` and builds what goes out with `outgoing.py`. The two share only the records in `shared.py`.
"""
