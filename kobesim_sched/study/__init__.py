"""One star on its own: fit it, then rank its next dates. No survey folder is needed."""

from kobesim_sched.study.data import Gain
from kobesim_sched.study.fit import Fit, Forecast
from kobesim_sched.study.star import Study

__all__ = ["Fit", "Forecast", "Gain", "Study"]
