"""Real robots: the link process, back end and preflight check that they share, and one folder for each robot.

`driver.py` says what a robot's folder holds. The modules that the link process imports load neither NumPy nor
ONNX Runtime, so that it starts quickly and stays small.
"""
