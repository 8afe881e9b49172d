import re
from datetime import date

import pytest

from kobesim_sched.demo import build_demo


@pytest.mark.parametrize("night", [date(2027, 6, 19), date(2031, 1, 8)])
def test_the_demo_shows_what_its_truth_file_says_in_summer_and_in_winter(tmp_path, night):
    survey = build_demo(tmp_path, night)
    truth = (tmp_path / "SIMULATED.txt").read_text()
    periods = {
        name: float(period)
        for name, period in re.findall(r"^(SIM-\d+) .* m/s +([\d.]+) d,", truth, re.MULTILINE)
    }
    strong, faint, wild, *_ = stars = survey.status(night).targets
    assert (strong.state, faint.state, wild.state) == ("detected", "active", "monitoring")
    assert faint.period == pytest.approx(periods[faint.name], rel=0.01)
    for star in stars:
        for planet in star.planets:
            assert planet.period == pytest.approx(periods[star.name], rel=0.1)
    (set_aside,) = (each for each in survey.velocities(wild.name) if each.suspect)
    assert f"{wild.name} has no planet. Its velocity at BJD {set_aside.bjd:.4f} " in truth
    rotations = dict(re.findall(r"^(SIM-\d+) +([\d.]+) d", truth, re.MULTILINE))
    learnt = [star.rotation / float(rotations[star.name]) for star in stars if star.rotation]
    assert sum(abs(ratio - 1) < 0.1 for ratio in learnt) >= max(0.8 * len(learnt), 10)
