"""A forecast on the fast engine against the paper's procedure, at its full length."""

from pathlib import Path

import numpy as np
from common import DATA, Targets, run, timed

from kobesim_sched import Study, Target
from kobesim_sched.records import night_from_number
from kobesim_sched.study import Forecast

CASES = {"sim_25_points": 59.0, "hd147379_first_40": 86.5, "hd147379_carmenes": 86.5}
STAR = Target("HD 147379", 244.178, 67.239)
FITS_IN_THE_PAPER = 21


def forecast(study: Study, period: float) -> Forecast:
    start = night_from_number(int(study.series.bjd[-1]) + 1)
    return study.fit(period=period, bin_hours=0, trend=0).forecast(start, target=STAR)


def against_mcmc(targets: Targets, folder: Path) -> None:
    """Against the paper's procedure.

    The paper forecasts 20 phases with 21 fits of 20,000 + 10,000 steps. One such fit is run on the
    MCMC engine, and compared with the fast engine's whole forecast. The series of HD 147379 are
    real.
    """
    for case, period in CASES.items():
        study = Study.from_file(DATA / "evidence" / f"{case}.csv")
        result = forecast(study, period)
        quick = np.median([timed(forecast, study, period)[0] for _ in range(3)])
        slow, mcmc = timed(study.fit, period=period, bin_hours=0, trend=0, engine="mcmc")
        fast = result.fit
        targets.show(f"{case}: the fast engine's ln B", fast.ln_b, error=fast.ln_b_err)
        targets.show("  the MCMC engine's", mcmc.ln_b, error=mcmc.ln_b_err)
        targets.show("  difference in ln B", abs(fast.ln_b - mcmc.ln_b), most=0.3)
        dates = [candidate.jd for candidate in result.candidates]
        pairs = list(zip(fast.gains(dates), mcmc.gains(dates), strict=True))
        gaps = np.array([a["delta_ln_b"] - b["delta_ln_b"] for a, b in pairs])
        errors = np.array([np.hypot(a["delta_ln_b_err"], b["delta_ln_b_err"]) for a, b in pairs])
        targets.show("  largest difference in a gain", np.abs(gaps).max())
        targets.show(
            "  differences in gains over their errors (rms)",
            np.sqrt(np.mean((gaps / errors) ** 2)),
            most=2,
        )
        targets.show(
            "  times quicker than 21 such fits", FITS_IN_THE_PAPER * slow / quick, least=1000
        )
    file = DATA / "evidence" / "hd147379_carmenes.csv"
    words = ("forecast", "--file", file, "--ra", STAR.ra_deg, "--dec", STAR.dec_deg)
    targets.show(
        "the whole command, without figures (s)",
        np.median([run(*words)[0] for _ in range(3)]),
        most=5,
    )
