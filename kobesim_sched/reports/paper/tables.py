"""A star's models, posterior samples and exposures, as astropy tables."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.predictor import predict_epochs
from kobesim_sched.inference.learnt.sampling import noise_draws, sampled
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.records import INDICATORS
from kobesim_sched.reports.paper.evidence import StarEvidence
from kobesim_sched.signals.activity import Rotation
from kobesim_sched.signals.doubts import YEAR_D
from kobesim_sched.signals.history import nested_models

_SPEED = "m / s"
# Each column's unit and description.
_MODELS = {
    "planets": (None, "How many planets the model has"),
    "period": ("d", "The period of the planet that the model before it lacks"),
    "kind": (None, "What that signal is taken for; a peak is the best one left in the residuals"),
    "ln_z": (None, "ln Z summed over white noise and spots, less that of the first row"),
    "ln_z_white": (None, "ln Z without spots, on the same scale"),
    "ln_z_spots": (None, "ln Z with spots"),
    "ln_z_circular": (None, "ln Z with circular orbits, summed over white noise and spots"),
    "ln_b": (None, "The signal's ln B beside all the others, with its mimics in the null"),
}
_ELEMENTS = {
    "period": ("d", "Period"),
    "k": (_SPEED, "Semi-amplitude"),
    "e": (None, "Eccentricity"),
    "omega": ("deg", "The star's argument of periastron"),
    "t0": ("d", "BJD of inferior conjunction"),
    "msini_earth": ("earthMass", "Minimum mass, without the error of the star's mass,"),
}
_EXPOSURES = {
    "bjd": ("d", "Barycentric Julian date"),
    "rv": (_SPEED, "Radial velocity as it was imported"),
    "rv_err": (_SPEED, "Its error"),
    "instrument": (None, "Instrument; each has its own offset and jitter"),
    "zero_point": (_SPEED, "Nightly zero point, which the fit takes off rv"),
    "zero_point_err": (_SPEED, "Its error, which the fit adds in quadrature to rv_err"),
    "residual": (_SPEED, "What the whole model leaves, spots included"),
    "used": (None, "1 if the exposure is in the fit, else 0"),
    "left_out": (None, "Why it is not"),
} | {key: (None, f"{name}, in its pipeline's units") for key, name in INDICATORS.items()}


def _column(values: object, unit: str | None, description: str) -> Column:
    values = np.asarray(values)
    missing = np.isnan(values) if values.dtype.kind == "f" else np.zeros(len(values), dtype=bool)
    if missing.any():
        return MaskedColumn(values, mask=missing, unit=unit, description=description)
    return Column(values, unit=unit, description=description)  # numpy warns of a needless mask


def models_table(star: StarEvidence) -> Table:
    models = nested_models(star.assessment)
    zero, listed = models[0].ln_z, star.assessment.signals
    rows = [
        (
            count,
            float(f"{each.added.period_d:.7g}") if each.added else np.nan,
            "none" if not each.added else str(each.added.kind) if each.added in listed else "peak",
            *np.round(np.subtract([each.ln_z, each.white, each.spots, each.circular], zero), 2),
            round(each.added.ln_b, 2) if each.added else np.nan,
        )
        for count, each in enumerate(models)
    ]
    columns = zip(_MODELS.items(), zip(*rows, strict=True), strict=True)
    return Table({name: _column(values, *about) for (name, about), values in columns})


def samples_table(star: StarEvidence) -> Table:
    fit, rng, table = star.fit, np.random.default_rng(star.seed), Table()
    joint = sampled(fit, rng)
    for number, signal in enumerate(star.signals, 1):
        place, verdict = signal.verdict.place, signal.verdict
        # An orbit that the data barely cover is held still in the joint samples.
        is_joint = place is not None and fit.is_well_covered(place)
        elements = signal.elements(star.host.mass_sun, joint if is_joint else None)
        elements["omega"] += 360 * (np.median(elements["omega"]) < 0)  # as in the planet table
        for name, values in elements.items():
            if not (verdict.is_held_circular and name in ("e", "omega")):
                unit, what = _ELEMENTS[name]
                about = f"{what} of the {verdict.kind} at {signal.period_d:.5g} d"
                table[f"{name}_{number}"] = _column(values, unit, about)
    for name, unit, about, values in linear_terms(joint):
        table[name] = _column(values, unit, about)
    jitters, amplitude, spots_d = noise_draws(fit, len(joint), rng)
    for name, values in zip(fit.star.series.instruments, jitters.T, strict=True):
        table[f"jitter_{name}"] = _column(values, _SPEED, "White noise beyond the errors")
    table["spots_amplitude"] = _column(amplitude, _SPEED, "Scatter of the correlated noise")
    table["spots_period"] = _column(spots_d, "d", "Its period, if it has one")
    if star.assessment.rotation_d:
        about = "The star's rotation period, from the indicators and the velocities"
        table["rotation"] = _column(Rotation(star.activity, fit).drawn(len(joint), rng), "d", about)
    return table


def linear_terms(joint: Posterior) -> Iterator[tuple[str, str, str, Floats]]:
    """The name, unit, description and samples of each offset, power of time and regressor."""
    model, series, terms = joint.model, joint.model.series, iter(joint.linear.T)
    for name, zero in zip(series.instruments, series.instrument_means, strict=True):
        yield f"offset_{name}", _SPEED, f"Offset of {name}", zero + next(terms)
    for power in range(1, model.trend + 1):
        about = f"{('Slope', 'Curvature')[power - 1]} from BJD {series.epoch:.1f}"
        values = next(terms) * (YEAR_D / series.baseline_d) ** power
        yield f"trend_{power}", f"m / (s yr{power})", about, values
    last = list(terms)[2 * len(model.sinusoids_d) :]
    for number, (each, values) in enumerate(zip(model.regressors, last, strict=True), 1):
        yield f"regressor_{number}", _SPEED, f"Coefficient of {each.label}", values


def velocities_table(star: StarEvidence) -> Table:
    given, series, fitted = dict(star.exposures), star.series, star.fit.star.series
    bjd, names = given["bjd"], given["instrument"].astype(str)
    why = given.get("left_out", np.full(len(bjd), "")).astype(object)

    def leave_out(among: np.ndarray, reason: str) -> None:
        why[among & (why == "")] = reason

    is_given = np.isin(bjd, series.bjd) & np.isin(names, series.instruments)
    leave_out(~is_given, "outside the part that was fitted")
    for reason, suspects in (
        ("set aside as wild", star.assessment.suspects),
        ("taken in transit", star.assessment.in_transit),
    ):
        for each in suspects:
            leave_out(np.isin(bjd, each.exposures_bjd) & (names == each.instrument), reason)
    known = np.isin(names, fitted.instruments) & is_given
    owners = np.array([fitted.instruments.index(name) for name in names[known]], dtype=int)
    model: Floats = np.full(len(bjd), np.nan)
    # The indicators' part of the model is known only at the epochs, which may be averages.
    nearest = _nearest_epochs(star.solution.series.bjd, bjd[known])
    model[known] = predict_epochs(star.fit, nearest, given["rv_err"][known], owners)[0]
    zero_point = given.get("zero_point", np.full(len(bjd), np.nan))
    given |= {
        "instrument": names,
        "zero_point": zero_point,
        "residual": np.round(given["rv"] - np.nan_to_num(zero_point) - model, 3),
        "used": (why == "").astype(int),  # the CDS has no type for true and false
        "left_out": why.astype(str),
    }
    measured = {name for name in INDICATORS if np.isfinite(given.get(name, np.nan)).any()}
    shown = [n for n in _EXPOSURES if n in given and (n in measured or n not in INDICATORS)]
    table = Table({name: _column(given[name], *_EXPOSURES[name]) for name in shown})
    table.sort("bjd", kind="stable")
    table.meta["star"] = star.host.name
    return table


def _nearest_epochs(epochs_bjd: Floats, bjd: Floats) -> Floats:
    return np.asarray(epochs_bjd[np.searchsorted((epochs_bjd[1:] + epochs_bjd[:-1]) / 2, bjd)])
