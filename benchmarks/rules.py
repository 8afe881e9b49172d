"""Which rules earn their place. Each is switched off in turn, and each hand-set odds is halved and
doubled; the table gives the verdicts that then change on the real stars.

The stars are dealt into two halves by name. Set a constant on one, and check it on the other. An
argument of "verdicts" or "search" chooses one of the two parts. The second searches every star
again for each rule, and so leaves out the earlier dates and the added planets.
"""

import math
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from real_cases import END, Case, Signals, all_cases, scores

from kobesim_sched import Priors
from kobesim_sched.inference.learnt import peaks
from kobesim_sched.signals import mimics, rules, screening, search, verdicts
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.doubts import Doubt
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.screening import epochs_of

SETTINGS = AnalysisSettings()
ASSESSOR = Assessor(SETTINGS, Priors())
Change = tuple[object, str, object]  # a module, one of its names, and what that becomes


def nothing(*_: object, **__: object) -> tuple:
    return ()


def is_a_doubt(name: str, function: object) -> bool:
    returns = getattr(function, "__annotations__", {}).get("return")
    return returns == Iterator[Doubt] and not name.startswith("_")


def changes_to_verdicts() -> dict[str, Change]:
    doubts = [name for name, each in vars(rules).items() if is_a_doubt(name, each)]
    changes = {f"without {name}": (rules, name, nothing) for name in doubts}
    for name in ("lasting_spots", "indicators_alike"):
        changes[f"without {name}"] = (mimics, name, nothing)
    for module, ending in ((rules, "_ODDS"), (mimics, "_SHARE"), (mimics, "_IF_KNOWN")):
        for name in (each for each in vars(module) if each.endswith(ending)):
            for factor in (0.5, 2):
                value = np.multiply(getattr(module, name), factor).tolist()
                changes[f"{name.strip('_').lower()} x {factor}"] = (module, name, value)
    return changes


CHANGES_TO_SEARCH: dict[str, Change] = {
    "without a look at weak peaks": (search, "_DEEPEST_LOOK", 0.0),
    "without white noise's say in that": (search, "_WHITE_SHARE", 0.0),
    "without eccentric starts": (search, "eccentric_starts", nothing),
    "without freeing a 2:1 pair": (search, "_with_first_harmonic_freed", lambda *_: None),
    "without a scan in white noise": (peaks, "_FAINT_SPOTS", math.inf),
    "without periods under half a day": (peaks, "_under_half_a_day", lambda *_: None),
    "without sparing a periastron": (screening, "_could_be_spiky", lambda _: False),
}


def patched(change: Change | None) -> AbstractContextManager:
    return mock.patch.object(*change) if change else nullcontext()


def listed(found: list) -> Signals:
    return [
        {"period": e.period_d, "period_err": e.period_err_d, "kind": str(e.kind)}
        | {"ln_b": e.ln_b, "p_real": 0}
        for e in found
    ]


def judged_each_way(case: Case, labels: list[str]) -> list[Signals]:
    """One search, and the verdicts on its orbits: as they are, and under each change."""
    series, changes = epochs_of(case.series, SETTINGS.bin_hours)[0], changes_to_verdicts()
    if ASSESSOR._with_too_few(series, case.assumptions):
        return [[]] * (1 + len(labels))
    given = case.indicators, case.assumptions, ASSESSOR.priors, SETTINGS.bin_hours
    activity = StarActivity.of(series, *given)
    found = ASSESSOR.search(activity, case.assumptions, np.zeros(len(series), dtype=bool))
    fit, outcomes = found.hypothesis, []
    strong = [at for at, own in found.searches.items() if fit.ln_z - own.base.ln_z > 6]
    rotation, weighed = Rotation(activity, fit), {}

    def mimics_once(fit, noise, place, *given, **options):
        if (key := fit.orbits[place].tobytes()) not in weighed:
            weighed[key] = mimics.mimics_of(fit, noise, place, *given, **options)
        return weighed[key]

    for change in (None, *map(changes.get, labels)):
        is_of_mimics = change is not None and change[0] is mimics
        quicker = None if is_of_mimics else (verdicts, "mimics_of", mimics_once)
        with patched(change), patched(quicker):
            signals = [verdicts._weigh_orbit(found, at, rotation, SETTINGS) for at in strong]
        outcomes.append(listed([each.periods[0].verdict for each in signals]))
    return outcomes


def searched_each_way(case: Case, labels: list[str]) -> list[Signals]:
    outcomes = []
    for change in (None, *map(CHANGES_TO_SEARCH.get, labels)):
        with patched(change):
            found = ASSESSOR.assess(case.series, case.assumptions, case.indicators)
        outcomes.append(listed(found.planets))
    return outcomes


def report(cases: list[Case], labels: list[str], outcomes: list[list[Signals]]) -> None:
    def counted(way: int, half: int) -> Counter:
        own = [at for at, case in enumerate(cases) if zlib.crc32(case.name.encode()) % 2 == half]
        groups = scores([cases[at] for at in own], [outcomes[at][way] for at in own])
        return sum(groups.values(), Counter())

    def planets(signals: Signals) -> list[str]:
        return sorted(f"{each['period']:.2g}" for each in signals if each["kind"] == "planet")

    now = [counted(0, half) for half in (0, 1)]
    print(f"{'':38}{'verdicts':>9}{'found':>13}{'wrong':>13}")
    print(f"{'as it is':47}", *(f"{each[k]:6}" for k in ("found", "wrong") for each in now), sep="")
    for way, label in enumerate(labels, 1):
        changed = sum(planets(own[way]) != planets(own[0]) for own in outcomes)
        then = [counted(way, half) for half in (0, 1)] if changed else now
        gains = (
            b[key] - a[key] for key in ("found", "wrong") for a, b in zip(now, then, strict=True)
        )
        print(f"{label:38}{changed:9}", *(f"{each:+6}" for each in gains), sep="", flush=True)


if __name__ == "__main__":
    every_case = all_cases()
    whole = [case for case in every_case if case.day == END and not case.added_period_d]
    for part, work, cases, labels in (
        ("verdicts", judged_each_way, every_case, list(changes_to_verdicts())),
        ("search", searched_each_way, whole, list(CHANGES_TO_SEARCH)),
    ):
        if part in (sys.argv[1:] or [part]):
            report(cases, labels, Parallel(2)(delayed(work)(case, labels) for case in cases))
