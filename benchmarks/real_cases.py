"""Every real star of the reference data as the analysis gets it, and the scores of its verdicts.

The scorers that come with the data run whole commands. These cases let a benchmark analyse the same
stars many times over in one process.
"""

import csv
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
from common import DATA, scorer

from kobesim_sched import ReadOptions, Survey
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.workflow.snapshot import Snapshot

END = "2022-12-31"
CARMENES = DATA / "pipelines" / "carmenes_survey"
Signals = list[dict]  # as `status --json` gives them


@dataclass(frozen=True)
class Case:
    """`data` is the folder of the reference data, and `day` the date as of which it is judged."""

    data: str
    day: str
    name: str
    series: Series
    assumptions: Assumptions
    indicators: dict[str, Series]
    added_period_d: float | None = None

    @property
    def group(self) -> str:
        if self.added_period_d:
            return f"{self.data} with planets added"
        return self.data if self.day == END else "hindsight"


def all_cases() -> list[Case]:
    with tempfile.TemporaryDirectory() as scratch:
        cases = list(_cases_of("carmenes", _survey(CARMENES, Path(scratch) / "carmenes"), END))
        for data, days in scorer("hindsight").DATES.items():
            survey = _survey(DATA / data, Path(scratch) / data)
            cases += [case for day in (END, *days) for case in _cases_of(data, survey, day)]
    whole = {(case.data, case.name): case for case in cases if case.day == END}
    for row in _rows(DATA / "injections.csv"):
        case = whole[row["set"], row["name"]]
        period, k, phase = (float(row[key]) for key in ("period_d", "k_m_s", "phase"))
        rv = case.series.rv + k * np.sin(2 * np.pi * (case.series.bjd / period + phase))
        cases.append(replace(case, series=replace(case.series, rv=rv), added_period_d=period))
    return cases


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _survey(data: Path, folder: Path) -> Survey:
    survey, is_keck = Survey.create(folder), data.name == "legacy"
    survey.import_targets(data / "targets.csv")
    files = sorted(data.glob("rv/*")) or data / "rv.csv"
    survey.import_velocities(files, ReadOptions("HIRES" if is_keck else None, rv_unit="m/s"))
    if is_keck:
        survey.add_break("HIRES", date(2004, 8, 19))
    return survey


def _cases_of(data: str, survey: Survey, day: str) -> Iterator[Case]:
    snapshot = Snapshot(survey._folder, date.fromisoformat(day))
    for number, target in snapshot.targets.by_id.items():
        if len((record := snapshot.record(number)).series):
            assumptions = Assumptions.of(target, record.accepted_bjd)
            yield Case(data, day, target.name, record.series, assumptions, record.indicators)


def scores(cases: Sequence[Case], verdicts: Sequence[Signals]) -> dict[str, Counter]:
    """For each group, the planets that are "found" and the claims that are "wrong". The hindsight
    also has its likely candidates that were "published", and how many were "expected"."""
    found: dict[str, Counter] = {case.group: Counter() for case in cases}
    published = {
        data: _rows((CARMENES if data == "carmenes" else DATA / data) / "published.csv")
        for data in {case.data for case in cases}
    }
    statuses: dict[tuple[str, str], list[dict]] = {}
    for case, signals in zip(cases, verdicts, strict=True):
        planets = [each | {"detected": True} for each in signals if each["kind"] == "planet"]
        if case.added_period_d or case.data == "carmenes":
            own = [row for row in published[case.data] if row["name"] == case.name]
            found[case.group].update(filter(None, (_judged(case, p, own) for p in planets)))
        else:
            star = {"name": case.name, "state": None, "signals": signals, "planets": planets}
            statuses.setdefault((case.data, case.day), []).append(star)
    for (data, day), stars in statuses.items():
        if day == END:
            count = scorer(data).score({"targets": stars}, DATA / data)
            wrong = count["wrong"] + count["wrong on broken"]
            found[data].update(found=count["found in reach"], wrong=wrong)
        else:
            count = scorer("hindsight").score({day: {"targets": stars}}, DATA / data)
            found["hindsight"].update(count, found=count["claims"] - count["wrong"])
    return found


def _judged(case: Case, planet: dict, published: list[dict[str, str]]) -> str | None:
    """By the tolerances of the scorers of the added planets and of CARMENES."""
    period, added = planet["period"], case.added_period_d
    if added and abs(period / added - 1) < 0.03:
        return "found"
    share, least = (0.03, 2e-4) if added else (0.02, 5e-4)
    real = ("planet", "companion", "star")
    known = [float(r["period_d"]) for r in published if r.get("kind", "planet").startswith(real)]
    if any(abs(1 / period - 1 / each) < max(share / each, least) for each in known):
        return None if added else "found"
    return "wrong"
