"""Which planets the analysis would have found, had they been in a star's velocities.

A circular orbit is added to the real velocities, and must pass the tests of a real signal: the
threshold on ln B, the rival periods and the doubts. The fit is linear in what is added, so one set
of normal equations serves every amplitude and phase at a period, and nothing is fitted again.
"""

from kobesim_sched.signals.limits.sensitivity import Sensitivity, reached_by, sensitivity_of

__all__ = ["Sensitivity", "reached_by", "sensitivity_of"]
