import re
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from helpers import DECEMBER_20, simulated

from kobesim_sched import Study
from kobesim_sched.reports.pages.star_charts import _growth
from kobesim_sched.reports.pages.svg import Chart, Scale, date_ticks
from kobesim_sched.settings import Settings
from kobesim_sched.signals import separation
from kobesim_sched.signals.activity import StarActivity
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.history import evidence_history
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.sky.site import Site

SIGNALS = {23: 9, 7.1: 6}
SETTINGS = Settings(site=Site(name="here", latitude_deg=37, longitude_deg=0))


@pytest.fixture(scope="module")
def assessment():
    series = simulated(*SIGNALS.items(), points=80, noise=1.0)
    series.rv[:] += 100 + 0.1 * (series.bjd - DECEMBER_20)
    series.rv[10] += 50
    return Study("star", series, SETTINGS).fit().assessment


def test_each_signal_is_left_alone(assessment):
    fit, aside = assessment.solution.hypothesis, separation.set_aside(assessment.solution)
    series = fit.star.series
    assert len(assessment.signals) == 2
    for signal in assessment.signals:
        period = min(SIGNALS, key=lambda each: abs(each - signal.period_d))
        for epochs, miss, within in ((series, 0, 4), (aside, 50, 3)):
            true = SIGNALS[period] * np.sin(2 * np.pi * (epochs.bjd - DECEMBER_20) / period)
            alone = separation.signal_alone(fit, signal.place, epochs)[0]
            assert alone - true == pytest.approx(miss, abs=within)
        # At inferior conjunction the star's velocity falls through its mean.
        falling = np.array([DECEMBER_20 - 9.5 * period - series.epoch])
        assert abs((separation.phases_of(signal, falling)[0] + 0.5) % 1 - 0.5) < 0.04


def test_the_evidence_grows_to_todays_value(assessment):
    signal = assessment.signals[0]
    weighed = Headline(assessment, signal)
    activity = StarActivity.of(assessment.solution.series, {}, Assumptions(), SETTINGS.priors, 2)
    history = evidence_history(weighed.without, weighed.within, weighed.place, activity)
    epochs, ln_b = np.transpose(history)
    assert (epochs[-1], ln_b[-1]) == (79, pytest.approx(signal.ln_b, abs=1))
    assert ln_b[0] < ln_b[3] < ln_b[-1]


@pytest.mark.parametrize(("today", "needed", "joined"), [(21.5, 6, 3), (9, 6, 2), (22, None, 3)])
def test_growth_joins_only_what_agrees_and_has_only_a_threshold_that_applies(today, needed, joined):
    root = ElementTree.fromstring(_growth([(10, 3), (20, 14), (30, 22)], today, needed))
    assert len(root.find("path[@class='model']").get("d").split()) == 2 * joined
    assert len(root.findall("path[@class='threshold']")) == (needed is not None)


def test_the_periodogram_is_astropys():
    series = simulated((23, 4), points=50)
    fit = Study("star", series, SETTINGS).fit().assessment.solution.hypothesis
    ours = separation.white_periodogram(separation.without_signals(fit), 1.2)
    theirs = LombScargle(series.bjd, series.rv).power(ours.grid.frequency, method="slow")
    assert ours.power == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2017-01-01", "2018-12-19", ["2017-01", "2017-07", "2018-01", "2018-07"]),
        ("2016-02-03", "2020-12-19", ["2017", "2018", "2019", "2020"]),
        ("2020-12-20", "2021-01-04", ["2020-12-20", "2020-12-25", "2020-12-30", "2021-01-04"]),
        ("2020-12-20", "2020-12-20", ["2020-12-20"]),
    ],
)
def test_dates_are_labelled_at_whole_months_or_years_where_they_can_be(first, last, labels):
    days = [date.fromisoformat(each).toordinal() for each in (first, last)]
    ticks = date_ticks(*days, 6)
    assert list(ticks.values()) == labels
    assert all(str(date.fromordinal(int(day))).startswith(text) for day, text in ticks.items())


def test_a_peak_far_narrower_than_a_pixel_is_drawn_in_its_place():
    period, power = np.geomspace(1, 1000, 50_000), np.zeros(50_000)
    power[12_345] = 1
    chart = Chart('<a> & "b"', Scale(1, 1000, log=True))
    panel = chart.panel(Scale(0, 1))
    panel.peaks(period, power, "power")
    panel.label("</svg>")
    root = ElementTree.fromstring(chart.svg("x", "y", "periodogram"))
    assert {'<a> & "b"', "</svg>"} < {text.text for text in root.iter("text")}
    steps = re.search("l(.*)V", root.find("path[@class='power']").get("d"))[1]
    path = np.reshape(re.findall(r"-?\d+", steps), (-1, 2)).astype(int).cumsum(axis=0)
    x, y = path[path[:, 1].argmin()]
    assert (panel.left + x, panel.bottom + y) == (round(float(panel.x(period[12_345]))), panel.top)
