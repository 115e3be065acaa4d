"""The world that every scaler is run in."""

from dataclasses import dataclass

TICK_S = 15
"""How often a scaler decides: the HPA's sync period, and the operator's interval between readings."""

FAILOVER_S = 1.0


@dataclass(frozen=True)
class Conditions:
    """A reading is a mean over `window_s` that ended `lag_s` ago. Both are whole ticks."""

    startup_s: float = 30.0
    window_s: int = 60
    lag_s: int = 15
    seed: int = 0
