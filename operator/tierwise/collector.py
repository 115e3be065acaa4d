"""Python's cycle collector, set for a process that holds a whole cluster."""

import gc


def collect_rarely() -> None:
    """By default it walks every cached object again and again, which was a quarter of a large re-plan."""
    gc.set_threshold(100_000, 20, 20)
