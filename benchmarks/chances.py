"""The constant that discounts ln B in `p_real` when epochs are few."""

import csv
from pathlib import Path
from unittest import mock

import numpy as np
from common import Targets
from joblib import Parallel, delayed
from real_cases import CARMENES, Case, all_cases

from kobesim_sched import Priors
from kobesim_sched.signals import verdicts
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings

EPOCHS, TRIED = (12, 16, 22, 30, 40, 55, 75, 100), (0, 3, 6, 12, 24, 48)


def candidates(case: Case, epochs: int, published: list[float]) -> list[tuple]:
    """For each candidate: its ln B, its chance if ln B were trusted in full, the spare epochs, and
    whether it has been published."""
    series = case.series.binned(2)
    if len(series) < epochs:
        return []
    series = series.subset(np.arange(len(series)) < epochs)
    with mock.patch.object(verdicts, "_UNTRUSTED_EPOCHS", 0):
        found = Assessor(AnalysisSettings(), Priors()).assess(series, case.assumptions)

    def is_real(period: float) -> bool:
        return any(
            abs(1 / period - 1 / p) < max(1 / series.baseline_d, 0.02 / p) for p in published
        )

    return [
        (each.ln_b, each.p_real, found.solution.hypothesis.freedom, is_real(each.period_d))
        for each in ([] if found.flagged else found.signals)
        if each.kind == "candidate" and each.p_real > 0.25 and each.period_d < 400
    ]


def few_epochs(targets: Targets, folder: Path) -> None:
    """How far ln B counts when epochs are few.

    `p_real` counts a share n / (n + n0) of ln B, with n spare epochs. This finds the likeliest n0
    from the fates of the candidates on CARMENES's real stars, as their data came in. The Keck and
    HARPS stars, on which `p_real` is checked, have no part in it.
    """
    rows = list(csv.DictReader((CARMENES / "published.csv").read_text().splitlines()))
    found = Parallel(2)(
        delayed(candidates)(case, n, [float(r["period_d"]) for r in rows if r["name"] == case.name])
        for case in all_cases()
        if case.data == "carmenes"
        for n in EPOCHS
    )
    ln_b, chance, spare, real = np.array([row for own in found for row in own], dtype=float).T
    ln_l = {}
    for n0 in TRIED:
        against = (1 / chance - 1 + 1e-9) * np.exp(np.maximum(ln_b, 0) * n0 / (spare + n0))
        ln_l[n0] = np.log(np.where(real, 1, against) / (1 + against)).sum()
        targets.show(f"n0 = {n0}: ln L of {len(real)} candidates' fates", ln_l[n0])
    loss = max(ln_l.values()) - ln_l[verdicts._UNTRUSTED_EPOCHS]
    targets.show("The n0 that is used falls short of the likeliest by", loss, most=0.5)
