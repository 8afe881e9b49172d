"""A fit and a forecast as text."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import click

from kobesim_sched.cli.tables import print_table, print_wrapped, rivals_text
from kobesim_sched.reports.tables import to_its_error

_ELEMENTS = {
    "period": "P (d)",
    "k": "K (m/s)",
    "e": "e",
    "omega": "omega (deg)",
    "t0": "t0 (BJD)",
    "msini_earth": "m sin i (Earths)",
}

_TRENDS = ("no", "a linear", "a quadratic")


def _interval(label: str, interval: Mapping[str, float]) -> tuple[str, ...]:
    middle = interval["median"]
    below, above = middle - interval["low"], interval["high"] - middle
    if not (below or above):
        return label, f"{middle:g}", "fixed", ""
    # Two figures of the smaller error.
    decimals = max(0, 1 - int(f"{min(below, above) or 1:e}".split("e")[1]))
    return label, f"{middle:.{decimals}f}", f"-{below:.{decimals}f}", f"+{above:.{decimals}f}"


def _chance(value: float) -> str:
    return "over 0.99" if value > 0.99 else f"{value:.2f}"


def _print_learnt(fit: Mapping[str, Any]) -> None:
    trend = _TRENDS[fit["trend"]]
    rotation = f", rotation about {fit['rotation']:.3g} d" if fit["rotation"] else ""
    click.echo(f"{fit['target']}: {fit['n_points']} epochs, {trend} trend{rotation}\n")
    if fit["signals"]:
        _print_signals(fit["signals"])
    else:
        click.echo("No signal stands out of the noise; what follows is the best peak.")
    verdict = "detected" if fit["detected"] else "not detected"
    click.echo(
        f"\nln B = {fit['ln_b']:.2f} +/- {fit['ln_b_err']:.2f} at {fit['period']:.6g} d, under the "
        f"learnt noise: {verdict}\nThe chance that it is a planet is {_chance(fit['p_real'])}."
    )
    if fit["rivals"] and not fit["signals"]:
        click.echo(f"Rival periods (odds): {rivals_text(fit['rivals'])}")


def why_text(signal: Mapping[str, Any]) -> str:
    """The reason for a signal's kind, and its rival periods on a line of their own."""
    rivals = rivals_text(signal["rivals"])
    return f"{signal['why']}\nRival periods (odds): {rivals}" if rivals else str(signal["why"])


def _print_signals(signals: Sequence[Mapping[str, Any]]) -> None:
    print_table(
        [">Period (d)", ">K (m/s)", ">ln B", "Kind", "Why"],
        [
            (f"{s['period']:.5g}", f"{s['k']:z.1f}", f"{s['ln_b']:z.1f}", s["kind"], why_text(s))
            for s in signals
        ],
        wrap=True,
    )


def _print_stated(fit: Mapping[str, Any]) -> None:
    count = len(fit["planets"])
    against = "one planet against none" if count == 1 else f"{count} planets against {count - 1}"
    trend = _TRENDS[fit["trend"]]
    click.echo(f"{fit['target']}: {fit['n_points']} epochs, {trend} trend, {fit['engine']} engine")
    verdict = "detected" if fit["detected"] else "not detected"
    click.echo(
        f"ln B = {fit['ln_b']:.2f} +/- {fit['ln_b_err']:.2f} at {fit['period']:.6g} d "
        f"({against}): {verdict}"
    )
    peak = fit["peak"]
    print_wrapped(
        f"Highest peak {peak['period']:.6g} d, false-alarm probability {peak['false_alarm']:.2g}; "
        f"chance of a planet at {fit['period']:.6g} d {_chance(fit['p_real'])}, and of a signal at "
        f"any period {_chance(fit['p_any_period'])}"
    )
    if fit["p_real"] > 0.5 and not fit["detected"]:
        print_wrapped(
            "That chance has the priors of a blind search, and ln B has the stated ones. A likely "
            "signal can still be short of the evidence that a claim needs."
        )
    if fit["rivals"]:
        click.echo(f"Rival periods (odds): {rivals_text(fit['rivals'])}")
    if left := fit["residual_peak"]:
        print_wrapped(
            f"The residuals peak at {left['period']:.5g} d (false-alarm probability "
            f"{left['false_alarm']:.1g}); try --planets {count + 1}"
        )


def _print_first_estimates(fit: Mapping[str, Any]) -> None:
    click.echo(f"{fit['target']}: {fit['n_points']} epochs, too few to learn its noise from")
    for planet in fit["planets"]:
        k = f"is about {planet['k']:.1f} +/- {planet['k_err']:.1f} m/s" if planet["k_err"] else None
        click.echo(f"A planet transits every {planet['period']:.7g} d; K {k or 'is not known'}.")


def _print_subsets(signal: Mapping[str, Any]) -> None:
    def cell(part: Mapping[str, Any], key: str) -> str:
        return (
            "" if part[key] is None else " +/- ".join(to_its_error(part[key], part[f"{key}_err"]))
        )

    click.echo()
    print_wrapped(
        f"The {signal['kind']} at {signal['period']:.5g} d, in parts. {signal['agreement']}"
    )
    print_table(
        ["Part", ">Epochs", ">K (m/s)", ">Phase shift (cycles)"],
        [(p["label"], p["n"], cell(p, "k"), cell(p, "phase_shift")) for p in signal["subsets"]],
    )


def print_fit(fit: Mapping[str, Any]) -> None:
    if fit["model"] == "ephemeris":
        _print_first_estimates(fit)
        return
    (_print_learnt if fit["model"] == "learnt" else _print_stated)(fit)
    count = len(fit["planets"])
    rows = [
        _interval(_ELEMENTS[key] + (f", planet {index}" if count > 1 else ""), interval)
        for index, planet in enumerate(fit["planets"], 1)
        for key, interval in planet["orbit"].items()
    ]
    rows += [
        _interval(f"jitter, {name} (m/s)", interval) for name, interval in fit["jitter"].items()
    ]
    if fit["activity"]:
        rows.append(_interval("activity (m/s)", fit["activity"]["amplitude"]))
    click.echo()
    print_table(["Parameter", ">Median", ">68%", ">"], rows)
    if "msini_earth" not in fit["orbit"]:
        click.echo("Give the star's --mass for the planet's minimum mass.")
    for signal in (each for each in fit["signals"] if each["subsets"]):
        _print_subsets(signal)
    if fit.get("gains"):
        click.echo()
        print_table(
            ["JD", ">RV", ">Error", ">delta ln B", ">Expected gain"],
            [
                (
                    f"{g['jd']:.4f}",
                    f"{g['rv']:.2f}",
                    f"{g['rv_err']:.2f}",
                    f"{g['delta_ln_b']:.3f}",
                    f"{g['expected_gain']:.3f}",
                )
                for g in fit["gains"]
            ],
        )


def _moment(night: str, moment: datetime) -> str:
    """A time of day, with its date if that is not the evening's."""
    return f"{moment:%H:%M}" + ("" if str(moment.date()) == night else f" on {moment:%m-%d}")


def print_candidates(forecast: Mapping[str, Any]) -> None:
    from kobesim_sched.sky.site import to_datetime

    gain = "the paper's gain" if forecast["rank_by"] == "paper" else "the expected gain"
    click.echo(f"\nDates from {forecast['from']} at {forecast['site']}, best first by {gain}")
    if forecast["has_set"]:
        print_wrapped(
            "The star cannot be observed within the look-ahead; "
            "this is the first night that it is back."
        )
    # Only gains that are drawn from samples have an error.
    errors = [">+/-"] * any(each["delta_ln_b_err"] for each in forecast["candidates"])
    print_table(
        ["Night", "Best UT", ">Phase", ">delta ln B", *errors, ">Expected gain", ">Score"],
        [
            (
                c["night"],
                _moment(c["night"], to_datetime(c["jd"])),
                f"{c['phase']:.3f}",
                f"{c['delta_ln_b']:.3f}",
                *(f"{c['delta_ln_b_err']:.3f}" for _ in errors),
                f"{c['expected_gain']:.3f}",
                f"{c['score']:.3f}",
            )
            for c in forecast["candidates"]
        ],
    )
