"""Builders of simulated data, and checks that share no code with the product."""

import json
import sys
from datetime import date, datetime

import astropy.units as u
import numpy as np
from astropy.coordinates import TETE, AltAz, EarthLocation, SkyCoord, get_body, get_sun
from astropy.time import Time
from astropy.utils import iers
from click.testing import CliRunner

from kobesim_sched import Target
from kobesim_sched.cli import main
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.priority import Policy, planets_of_a_usual_visit
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.sky.outlook import Seasons

COMMAND = [sys.executable, "-c", "from kobesim_sched.cli import main; main()"]
CALAR_ALTO = EarthLocation.from_geodetic(-2.5462, 37.2236, 2168)
NIGHT, DECEMBER_20 = date(2020, 12, 20), 2459204  # one night, as a date and as a Julian date


class Cli:
    """Runs commands on one survey folder. Anything but a clean exit or a refusal is raised."""

    def __init__(self, folder):
        self.folder = folder

    def run(self, *args):
        words = ["--survey", str(self.folder), *map(str, args)]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    def __call__(self, *args):
        result = self.run(*args)
        assert result.exit_code == 0, result.output
        return result

    def json(self, *args):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self(*args, "--json").stdout, parse_constant=refuse)

    def refusal(self, *args):
        result = self.run(*args)
        assert result.exit_code == 1, result.output
        assert result.stderr.splitlines()[-1].startswith("Error: ")
        return result.stderr.splitlines()[-1]

    def add(self, name, ra, dec, *flags):
        self("targets", "add", "--ra", ra, "--dec", dec, *flags, "--", name)

    def configure(self, old, new):
        path = self.folder / "survey.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def measure(self, name, series, *flags, file="rv.csv"):
        path = write_series(self.folder / file, series)
        return self.json("rv", "import", path, "--target", name, *flags)

    def star(self, name, night="2020-12-20"):
        stars = self.json("status", "--date", night)["targets"]
        return next(star for star in stars if star["name"] == name)


def simulated(*signals, points=40, span=300, noise=2.0, seed=0, end=DECEMBER_20 - 10):
    """Circular signals, each (period, amplitude), on random nights before `end`."""
    rng = np.random.default_rng(seed)
    bjd = (
        end
        - span
        + np.sort(rng.choice(span, points, replace=False))
        + rng.uniform(0.35, 0.65, points)
    )
    rv = sum(k * np.sin(2 * np.pi * (bjd - DECEMBER_20) / period) for period, k in signals)
    return Series.from_points(bjd, rv + rng.normal(0, noise, points), np.full(points, noise))


def priority_of(star, chances, policy=None):
    """In a survey of 50 stars whose others show nothing, and which has a year to run."""
    policy = policy or Policy(QueueSettings(), ForecastSettings(), 6.0)
    blank = Star(Target("blank", 90, 40, mass_sun=star.target.mass_sun), Assessment(0))
    settings = Instrument(), policy.queue, AnalysisSettings()
    star, blank = with_prospects([star, blank], NIGHT, Seasons(np.ones((2, 36), bool)), *settings)
    return policy.priority(star, chances, planets_of_a_usual_visit([star, *[blank] * 49]))


def write_series(path, series):
    path.parent.mkdir(exist_ok=True)
    table = np.column_stack([series.bjd, series.rv, series.rv_err])
    np.savetxt(path, table, fmt="%.6f", delimiter=",", header="bjd,rv,rv_err", comments="")
    return path


def names(entries):
    return [entry["target"] for entry in entries]


def check_with_astropy(queue, positions, location=CALAR_ALTO, max_hour_angle_h=7):
    """Every minute of every exposure against the default limits, and the gaps between them."""
    visits = queue["queue"]
    spans = [
        [datetime.fromisoformat(visit[key]).timestamp() for key in ("start", "end")]
        for visit in visits
    ]
    seconds = [np.append(np.arange(start, end, 60), end) for start, end in spans]
    ra, dec = np.transpose([positions[visit["target"]] for visit in visits])
    owner = np.repeat(np.arange(len(visits)), [len(each) for each in seconds])
    stars = SkyCoord(ra[owner], dec[owner], unit="deg")
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        times = Time(np.concatenate(seconds), format="unix")
        frame = AltAz(obstime=times, location=location)
        local, moon = (
            stars.transform_to(frame),
            get_body("moon", times, location).transform_to(frame),
        )
        assert get_sun(times).transform_to(frame).alt.deg.max() <= -18
        assert local.alt.deg.min() >= 30
        assert not ((moon.alt.deg > 0) & (moon.separation(local).deg < 20)).any()
        sidereal = times.sidereal_time("apparent", location.lon)
        hour_angle = (sidereal - stars.transform_to(TETE(obstime=times[0])).ra).wrap_at(180 * u.deg)
        assert np.abs(hour_angle.hour).max() <= max_hour_angle_h
    starts, ends = np.transpose(spans)
    assert list(ends - starts) == [visit["exposure_s"] for visit in visits]
    ordered = SkyCoord(ra, dec, unit="deg")
    assert (starts[1:] - ends[:-1] >= 120 + ordered[1:].separation(ordered[:-1]).deg - 1e-3).all()
