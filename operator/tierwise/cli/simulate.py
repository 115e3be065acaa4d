"""`tierwise simulate`."""


def simulate() -> None:
    raise NotImplementedError
