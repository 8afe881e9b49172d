"""The released import path of `KobesimScheduler`."""

from kobesim_sched.astroplan_adapter.scheduler import KobesimScheduler

__all__ = ["KobesimScheduler"]
