"""The season's plan as users see it."""

from pathlib import Path

from kobesim_sched.results import Result


class StarPlan(Result):
    """One star's share of the season.

    A limit is the minimum mass, in Earth masses, that would be found half of the time. It is the
    median over the periods that are aimed at, and None if there is none or the star has no mass.

    Attributes:
        name: The star.
        hours_spent: The hours that its visits have taken so far, overheads included.
        season_end: The last night of its present or coming season; None if it never sets or rises.
        observable: The first and last assigned night of each stretch in which it can be observed.
        visits: The visits that it deserves.
        cadence_d: The days between visits that give it those; None if it cannot be observed.
        exposure_s: The exposure that it deserves, in seconds.
        usual_exposure_s: The one that it has without a plan.
        hours: What those visits take, overheads included.
        visits_unplanned: About how many visits it would get without a plan.
        msini_now: Its limit today.
        msini_end: Its limit at the end of the plan.
        planets: How many more planets it is expected to yield.
        planets_per_hour: `planets` over `hours`; 0 if it has no hours.
        advice: Why it has this share, in a few words.
    """

    name: str
    hours_spent: float
    season_end: str | None
    observable: list[list[str]]
    visits: int
    cadence_d: float | None
    exposure_s: int
    usual_exposure_s: int
    hours: float
    visits_unplanned: int
    msini_now: float | None
    msini_end: float | None
    planets: float
    planets_per_hour: float
    advice: str


class YieldCurve(Result):
    """What more or less time would buy, on the same nights.

    Attributes:
        hours: Usable hours, from none to twice the plan's.
        planned: The planets expected from each of those, with a plan made for it.
        unplanned: The same, without a plan.
    """

    hours: list[float]
    planned: list[float]
    unplanned: list[float]


class SeasonPlan(Result):
    """How the hours from one night on are best spent, as `outlook --json` prints it.

    Attributes:
        survey: The survey's name.
        first_night: The first assigned night of the plan, such as "2026-12-20".
        last_night: The last.
        nights: How many there are.
        aim: "any" counts planets from 5 to 200 d, and "habitable" those in the habitable zone.
            It is "any" if no star has a zone, whatever was asked for.
        hours: The usable time after weather, overheads included; or the hours that were asked for.
        hours_planned: The sum of the stars' hours. It falls short only if they cannot use more.
        expected_planets: How many more planets are expected with the plan.
        expected_planets_unplanned: The same, with the stars' usual cadences and exposures.
        planets_per_extra_hour: What one more hour would add.
        curve: The expected planets against the hours.
        applied_on: The night from which a plan steers the queue; None if none is applied, or
            it has run out.
        targets: Each star's share.
        warnings: What the plan had to assume, or could not do.
    """

    survey: str
    first_night: str
    last_night: str
    nights: int
    aim: str
    hours: float
    hours_planned: float
    expected_planets: float
    expected_planets_unplanned: float
    planets_per_extra_hour: float
    curve: YieldCurve
    applied_on: str | None
    targets: list[StarPlan]
    warnings: list[str]

    def plot(self, path: str | Path) -> None:
        """Draw the expected planets against the hours, and the season star by star.

        Args:
            path: The file to write. Its name ends in .pdf, .png or .svg.

        Raises:
            KobesimError: If it has another ending or cannot be written.
        """
        from kobesim_sched.reports.figures.season import save_season_figure

        save_season_figure(self, Path(path))
