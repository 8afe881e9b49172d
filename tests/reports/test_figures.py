import numpy as np
import pytest
from helpers import simulated

from kobesim_sched import Study, Target
from kobesim_sched.reports.figures import forecast
from kobesim_sched.reports.figures.style import styled
from kobesim_sched.settings import Settings
from kobesim_sched.signals.separation import set_aside
from kobesim_sched.sky.site import Site

STAR = Target("star", 90, 40)
SETTINGS = Settings(site=Site(name="here", latitude_deg=37, longitude_deg=0))


@pytest.fixture(scope="module")
def fit():
    """A hot planet over sixteen years, whose period is known to 1e-5 d, and one wild point."""
    series = simulated((1.4321, 20), points=70, span=6000)
    series.rv[30] += 45
    return Study("star", series, SETTINGS).fit()


@styled()
def test_a_quick_orbit_does_not_ink_in_the_time_panel(fit):
    aside = set_aside(fit.assessment.solution)
    figure = forecast.velocities_figure(fit.signal, STAR, aside)
    time = figure.axes[0]
    curves = [line.get_ydata() for line in time.lines if "signal" in line.get_label()]
    assert len(curves) == 2
    assert all(np.abs(np.diff(curve)).sum() < 40 for curve in curves)
    band = time.collections[0].get_paths()[0].vertices[:, 1]
    assert np.ptp(band) == pytest.approx(40, abs=3)
    marks = [
        [line for line in axes.lines if line.get_label().startswith("set aside")]
        for axes in figure.axes
    ]
    assert [len(each) for each in marks] == [1] * 4
    assert marks[0][0].get_xdata() + 2_450_000 == pytest.approx(aside.bjd, abs=1e-6)


@styled()
def test_the_periodogram_reaches_a_period_outside_the_usual_range(fit):
    [axes] = forecast.periodogram_figure(fit.signal, STAR, fit.study.settings.analysis).axes
    period, power = axes.lines[0].get_data()
    assert period[power.argmax()] == pytest.approx(1.4321, rel=0.01)


@styled()
def test_the_corners_ticks_are_short_and_distinct(fit):
    figure = forecast.corner_figure(fit.signal, STAR, noise=False)
    bottom = figure.axes[-5:]
    for axes in bottom:
        ticks = axes.xaxis.get_major_formatter().format_ticks(axes.get_xticks())
        assert len(set(ticks)) == len(ticks) > 1
        assert max(map(len, ticks)) <= 6
    assert bottom[0].get_xlabel().startswith("P - 1.432")


@styled()
def test_the_corner_of_an_orbit_held_circular_has_no_e_or_omega(fit):
    figure = forecast.corner_figure(fit.signal, STAR, noise=False, circular=True)
    assert [axes.get_xlabel().split()[0] for axes in figure.axes[-3:]] == ["P", "K", "t0"]
