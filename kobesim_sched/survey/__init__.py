"""A survey folder, with one method for each thing that a user does to it.

The methods are grouped by subject in this package's modules; `Survey` has them all.
"""

from kobesim_sched.survey.daily import DailyMethods
from kobesim_sched.survey.nights import NightMethods
from kobesim_sched.survey.outlook import OutlookMethods
from kobesim_sched.survey.planning import PlanningMethods
from kobesim_sched.survey.results import ResultMethods
from kobesim_sched.survey.targets import TargetMethods
from kobesim_sched.survey.velocities import VelocityMethods
from kobesim_sched.survey.zero_points import ZeroPointMethods


class Survey(
    TargetMethods,
    VelocityMethods,
    ZeroPointMethods,
    NightMethods,
    DailyMethods,
    PlanningMethods,
    ResultMethods,
    OutlookMethods,
):
    """An existing survey. `Survey.create` starts a new one.

    Each method but `daily` makes its change in one transaction, together with an entry in the
    journal: if it is refused, nothing was changed. Any method raises KobesimError if the ledger is
    missing, damaged, from a newer release, or kept busy by another command for over a minute. A
    star can be named by any spelling of its name or of an alias. A night is named by the local date
    of its evening, as a `date` or as text such as "2026-12-20".

    Args:
        folder: The folder that holds survey.toml and ledger.db.
        progress: Called during long work with the number of steps done so far, and their total.

    Attributes:
        folder: The survey's folder.
        settings: What survey.toml said when the survey was opened.

    Raises:
        KobesimError: If the folder holds no survey, or its survey.toml has a mistake.
    """
