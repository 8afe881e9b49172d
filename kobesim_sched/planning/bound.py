"""The released import path of `upper_bound`, which lives beside the sequencer."""

from kobesim_sched.planning.sequencer.bound import upper_bound

__all__ = ["upper_bound"]
