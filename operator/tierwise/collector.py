"""Python's cycle collector, set for a process that holds a whole cluster."""

import gc


def collect_rarely() -> None:
    """By default it walks every cached object again and again, which was a quarter of a large re-plan."""
    gc.set_threshold(100_000, 20, 20)


def collect_briefly() -> None:
    """For a process that must answer at any time: many short pauses, and a whole pass almost never."""
    gc.set_threshold(5_000, 5, 2_000)
