"""How a motor's failure is put in words. This is plain Python, because the link process uses it too."""


def describe_motor(name: str, mode: int, error: int) -> str:
    return f"the motor of {name} has switched itself off (mode {mode}, error word {error})"
