"""A fit as a setup file for radvel (Fulton et al. 2018), with its data beside it."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import longitude_at_conjunction, wrapped
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.spots import DECAY_ROTATIONS
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.findings.listed_planet import Host
from kobesim_sched.reports.signals import ListedSignal
from kobesim_sched.signals.doubts import Kind

_NO_ORBITS = (Kind.ROTATION, Kind.CYCLE, Kind.SYSTEMATIC)
_LEAST_JITTER = 0.1  # m/s; a fit cannot start on its bound

_SAME = """The velocities, averaged into the epochs that we fit; a Keplerian for each planet,
candidate or companion;
a zero point and a jitter for each instrument, and for each side of a declared break; and the
trend. Every parameter starts at our value. Rows of the data file with used = 0 were set aside as
wild, and are left out here too."""
_CORRECTED = """The velocities in the data file are corrected: the survey's nightly zero points have
been taken off them, and the errors of those added to theirs. Do not correct them again."""
_PRIORS = """Our priors are not copied, so that this fit is independent of them: here they are flat.
A weak signal can therefore come out more eccentric than ours. None of our checks for aliases,
rotation or the year is made."""
_SPOTS = """The spots are radvel's QuasiPer kernel; its gp_explength is sqrt(2) times our decay.
Its amplitude is fitted and its shape is held; set vary=True to free that. radvel gives each
instrument its own realisation of the spots, while we share one."""
_LEARNT = """We sum the evidence over many noise models, and this file has only the likeliest. Our
kernel is also a close approximation of radvel's, which is quicker to evaluate."""
_EXPLAINED = """We fit what is explained by {causes} together with the orbits. None of it is a
planet, so here that part, the column `explained` of the data file, is subtracted at our values, and
its error is left out."""
_WHITE = "The noise is white. We also sum the evidence over spots, which fit less well."


def setup_paths(path: Path, inputs: Iterable[Path | None]) -> tuple[Path, Path]:
    """Those of a setup and its data, if neither would replace one of the fit's `inputs`."""
    if path.suffix != ".py":
        raise KobesimError(f"radvel cannot load {path}; end its name in .py.")
    # Not simply NAME.csv, which is likely to be the user's own velocity file.
    paths = path, path.with_name(f"{path.stem}_radvel_data.csv")
    for each in paths:
        if each.is_dir():
            raise KobesimError(f"{each} is a folder; give the setup another name.")
    protect_inputs(paths, inputs)
    return paths


@dataclass(frozen=True)
class _Orbit:
    """In radvel's basis `per tc secosw sesinw k`."""

    about: str
    values: tuple[float, float, float, float, float]
    kind: str | None  # None for a peak that is too weak to have one


@dataclass(frozen=True, eq=False)
class RadvelSetup:
    """`series` has all the epochs, of which `posterior` was fitted to those that `kept` marks."""

    host: Host
    posterior: Posterior
    signals: Sequence[ListedSignal]
    series: Series
    kept: np.ndarray
    learnt: bool
    corrected: bool = False  # the nightly zero points have been taken off

    def files(self, path: Path, inputs: Iterable[Path] = ()) -> dict[Path, str]:
        """The text of the setup at this path, and of its data."""
        path, data = setup_paths(path, inputs)
        return {path: self._setup(data.name), data: self._data()}

    @lazy
    def _labels(self) -> dict[str, str]:
        """radvel builds its parameters' names and its LaTeX from an instrument's name, so each gets
        a label of letters and digits."""
        labels: dict[str, str] = {}
        for name in self.series.instruments:
            label = re.sub(r"[^A-Za-z0-9]", "", name) or "inst"
            while label in labels.values():
                label += "x"
            labels[name] = label
        return labels

    def _data(self) -> str:
        series, labels = self.series, list(self._labels.values())
        rows = zip(series.bjd, series.rv, series.rv_err, series.instrument, self.kept, strict=True)
        lines = [f"{t:.6f},{v:.4f},{e:.6g},{labels[i]},{int(used)}" for t, v, e, i, used in rows]
        heading = "time,mnvel,errvel,tel,used"
        if self._causes:
            explained = self._explained()
            heading += ",explained"
            lines = [f"{line},{value:.4f}" for line, value in zip(lines, explained, strict=True)]
        return "\n".join([heading, *lines]) + "\n"

    @lazy
    def _causes(self) -> list[str]:
        """Whatever we fit that is no orbit."""
        model = self.posterior.model
        causes = ["a step" if r.part == "step" else f"the {r.name}" for r in model.regressors]
        causes += [f"the ignored period of {period:g} d" for period in model.sinusoids_d]
        causes += [
            f"the {o.kind} at {o.values[0]:.5g} d" for o in self._fitted if o.kind in _NO_ORBITS
        ]
        return list(dict.fromkeys(causes))

    def _explained(self) -> Floats:
        """Their part of each epoch's velocity, in m/s."""
        model, series = self.posterior.model, self.series
        names = np.array(series.instruments)[series.instrument]
        time = series.bjd - model.series.epoch
        curves = [f(2 * np.pi * time / p) for p in model.sinusoids_d for f in (np.cos, np.sin)]
        curves += [each.at(series.bjd, names) for each in model.regressors]
        first = len(model.series.instruments) + model.trend
        explained = self._linear[first:] @ np.reshape(curves, (-1, len(series)))
        for place, orbit in enumerate(self._fitted):
            if orbit.kind in _NO_ORBITS:
                explained += (
                    self._samples.thinned(200)
                    .signal(series.bjd, slice(place, place + 1))
                    .mean(axis=0)
                )
        return np.asarray(explained)

    @lazy
    def _samples(self) -> Posterior:
        """Those in the middle peak of each period, since a median across aliases fits nothing."""
        posterior, near = self.posterior, np.arange(len(self.posterior))
        for planet in range(posterior.orbits.shape[1]):
            frequency = posterior.orbits[near, planet, 0]
            middle = np.quantile(frequency, 0.5, method="nearest")
            near = near[np.abs(frequency - middle) * posterior.model.series.baseline_d < 1]
        return posterior.subset(near)

    @lazy
    def _linear(self) -> Floats:
        return np.asarray(np.median(self._samples.linear, axis=0))

    def _orbit(self, planet: int) -> _Orbit:
        samples = self._samples
        frequencies, longitudes, secosw, sesinw = samples.orbits[:, planet].T
        vectors = (secosw + 1j * sesinw) * np.hypot(secosw, sesinw)
        vector = complex(np.median(vectors.real), np.median(vectors.imag))
        root = vector / math.sqrt(abs(vector) + 1e-12)
        longitude = np.angle(np.exp(2j * np.pi * longitudes).mean()) / (2 * np.pi)
        ahead = longitude_at_conjunction(np.array(root.real), np.array(root.imag)) - longitude
        period, amplitudes = 1 / np.median(frequencies), samples.amplitudes[:, planet]
        conjunction = samples.model.series.epoch + period * float(wrapped(ahead))
        own = min(self.signals, key=lambda each: abs(math.log(each.period / period)), default=None)
        values = period, conjunction, root.real, root.imag, float(np.median(amplitudes))
        if not own or abs(1 / own.period - 1 / period) * samples.model.series.baseline_d >= 1:
            return _Orbit("", values, None)
        about = f"Our verdict is {own.kind}, with ln B = {own.ln_b:z.1f}. "
        return _Orbit(f"{about}We find K = {own.k:.2f} +/- {own.k_err:.2f} m/s.", values, own.kind)

    @lazy
    def _fitted(self) -> list[_Orbit]:
        return [self._orbit(planet) for planet in range(len(self.posterior.model.planets))]

    @lazy
    def _orbits(self) -> list[_Orbit]:
        """Those that radvel gets, by period."""
        orbits = [each for each in self._fitted if each.kind and each.kind not in _NO_ORBITS]
        about = "We find no planet. radvel needs one, so this has K held at zero."
        nothing = _Orbit(about, (100, self.posterior.model.series.epoch, 0, 0, 0), None)
        return sorted(orbits, key=lambda orbit: orbit.values[0]) or [nothing]

    def _setup(self, data_name: str) -> str:
        """Users' text enters only through `ascii`, as Python literals."""
        model, count = self.posterior.model, len(self._orbits)
        labels = [self._labels[name] for name in model.series.instruments]
        lines = [
            *self._preamble(),
            "",
            "import os",
            "",
            "import pandas as pd",
            "import radvel",
            "from radvel import Parameter",
            "",
            f"starname = {self.host.name!a}",
            f"nplanets = {count}",
            f"planet_letters = { {n + 1: chr(ord('b') + n) for n in range(count)} }",
            f"instnames = {labels}",
            f"instrument_of = { {label: name for name, label in self._labels.items()}!a}",
            "ntels = len(instnames)",
            'fitting_basis = "per tc secosw sesinw k"',
            "bjd0 = 0.0",
            f"time_base = {model.series.epoch:.6f}",
            "",
            f"_path = os.path.join(os.path.dirname(os.path.abspath(__file__)), {data_name!a})",
            'all_data = pd.read_csv(_path, dtype={"tel": str}, keep_default_na=False)',
            'data = all_data[all_data["used"] == 1].reset_index(drop=True)',
            *(['data["mnvel"] -= data["explained"]'] if self._causes else []),
            "",
            "params = radvel.Parameters(nplanets, fitting_basis, planet_letters=planet_letters)",
            "priors = [radvel.prior.EccentricityPrior(nplanets)]",
            *["priors.append(radvel.prior.PositiveKPrior(nplanets))"] * bool(self._orbits[0].kind),
            *self._orbit_lines(),
            *self._instrument_lines(labels),
            *self._spot_lines(),
        ]
        if self.host.mass_sun is not None:
            error = self.host.mass_err_sun
            note = "" if error is not None else "  # its error is not known"
            lines += [
                "",
                f"stellar = dict(mstar={self.host.mass_sun}, mstar_err={error or 0.0}){note}",
            ]
        return "\n".join(lines) + "\n"

    def _preamble(self) -> list[str]:
        differences = [_PRIORS]
        if self._causes:
            differences.append(_EXPLAINED.format(causes=" and ".join(self._causes)))
        if self.posterior.model.activity is not None:
            differences += [_SPOTS, _LEARNT] if self.learnt else [_SPOTS]
        elif self.learnt:
            differences.append(_WHITE)

        def wrap(text: str) -> list[str]:
            return textwrap.wrap(text, 100, initial_indent="# - ", subsequent_indent="#   ")

        origin = "learnt from the star" if self.learnt else "stated by the user"
        return [
            f"# A radvel setup, written by kobesim-sched from a model that was {origin}.",
            "# Run `radvel fit -s THIS_FILE`, and then `radvel mcmc -s THIS_FILE` for the errors.",
            "#",
            "# The same as in our fit:",
            *wrap(_SAME),
            *(wrap(_CORRECTED) if self.corrected else []),
            "#",
            "# Not the same:",
            *(line for text in differences for line in wrap(text)),
        ]

    def _orbit_lines(self) -> list[str]:
        lines = []
        for number, orbit in enumerate(self._orbits, 1):
            lines += ["", f"# {orbit.about}"]
            for name, value in zip(
                ("per", "tc", "secosw", "sesinw", "k"), orbit.values, strict=True
            ):
                vary = orbit.kind is not None
                lines.append(
                    _parameter(f"{name}{number}", value, vary, 12 if name in ("per", "tc") else 6)
                )
        return lines

    def _instrument_lines(self, labels: list[str]) -> list[str]:
        model, noise = self.posterior.model, np.median(self._samples.noise, axis=0)
        series, lines = model.series, ["", "# The trend, in m/s/d and m/s/d^2 from time_base."]
        for degree, name in enumerate(("dvdt", "curv"), 1):
            fitted = degree <= model.trend
            value = self._linear[len(labels) + degree - 1] if fitted else 0.0
            lines.append(_parameter(name, value / series.baseline_d**degree, fitted))
        lines += ["", "# Each instrument's zero point and jitter, in m/s."]
        widest = 10 * float(np.ptp(series.centred_rv) + noise.max() + 1)
        for index, label in enumerate(labels):
            lines += [
                _parameter(
                    f"gamma_{label}", series.instrument_means[index] + self._linear[index], True, 9
                ),
                _parameter(f"jit_{label}", max(noise[index], _LEAST_JITTER), True),
                f'priors.append(radvel.prior.HardBounds("jit_{label}", 0.0, {widest:.0f}.0))',
            ]
        return lines

    def _spot_lines(self) -> list[str]:
        model = self.posterior.model
        if (spots := model.activity) is None:
            return []
        assert spots.rotation_d is not None
        amplitude = max(float(np.median(self._samples.noise[:, -1])), _LEAST_JITTER)
        return [
            "",
            "# The spots. With a very large gp_perlength they have no period, and only decay.",
            _parameter("gp_amp", amplitude, model.fits_activity),
            _parameter("gp_per", spots.rotation_d, False),
            _parameter(
                "gp_explength",
                math.sqrt(2) * (spots.decay_d or DECAY_ROTATIONS * spots.rotation_d),
                False,
            ),
            _parameter("gp_perlength", spots.smoothness, False),
            f'priors.append(radvel.prior.HardBounds("gp_amp", 0.0, {20 * amplitude + 10:.0f}.0))',
            '_kernel = ["gp_amp", "gp_per", "gp_explength", "gp_perlength"]',
            "hnames = {name: _kernel for name in instnames}",
            'kernel_name = {name: "QuasiPer" for name in instnames}',
        ]


def _parameter(name: str, value: float, vary: bool, digits: int = 6) -> str:
    held = "" if vary else ", vary=False"
    rounded = float(f"{value:.{digits}g}")
    return f'params["{name}"] = Parameter(value={rounded}{held})'
