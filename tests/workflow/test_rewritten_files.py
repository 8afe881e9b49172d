"""A pipeline that writes a star's whole file anew each morning needs no flag."""

import numpy as np
import pytest
from helpers import simulated

from kobesim_sched import AmbiguousImportError, ReadOptions
from kobesim_sched.workflow.velocities import listing as suspects

STAR = simulated(points=24)


@pytest.fixture
def load(survey, monkeypatch):
    monkeypatch.setattr(suspects, "quick_to_screen", lambda snapshot, names: [])

    def load(rv, file, instrument=None, days=0.0):
        path = survey.folder / file
        path.parent.mkdir(exist_ok=True)
        rows = [
            f"{time + days:.6f},{value:.1f},2" for time, value in zip(STAR.bjd, rv, strict=False)
        ]
        path.write_text("\n".join(["bjd,rv,rv_err", *rows]))
        return survey.import_velocities(path, ReadOptions(instrument), target="S1")[0]

    return load


def noisy(count, scatter, seed=0):
    return STAR.rv[:count] + np.random.default_rng(seed).normal(0, scatter, count)


@pytest.mark.parametrize("labels", [(None, None), ("VIS", None), (None, "CARMENES")])
@pytest.mark.parametrize(
    "files",
    [
        ("rv.csv", "rv.csv"),
        ("2020-12-20/rv.csv", "2020-12-21/rv.csv"),
        ("rv_20201220.csv", "rv_20201221.csv"),
        ("rv.csv", "rv_v2.csv"),
    ],
)
def test_a_new_edition_of_a_file_updates_its_points_however_they_changed(load, labels, files):
    load(STAR.rv[:3], files[0], labels[0])
    report = load(noisy(4, 5) + 30, files[1], labels[1])
    assert (report.added, report.updated) == (1, 3)
    assert "as by a new reduction" in report.warnings[0]


@pytest.mark.parametrize(
    ("files", "count"),
    [
        (("vis_v1.csv", "nir_v2.csv"), 11),
        (("vis/rv.csv", "nir/rv.csv"), 11),
        (("arm1/rv.csv", "arm2/rv.csv"), 10),
    ],
)
def test_another_arms_file_is_no_new_edition(load, files, count):
    load(STAR.rv[:10], files[0])
    with pytest.raises(AmbiguousImportError, match="--instrument"):
        load(noisy(count, 5), files[1])


def test_a_second_arm_that_is_saved_over_the_first_is_refused_or_pointed_out(load):
    load(STAR.rv[:10], "rv.csv", "VIS")
    with pytest.raises(AmbiguousImportError, match="--instrument"):
        load(noisy(10, 5), "rv.csv")
    assert "second arm" in load(STAR.rv[:10] + 100, "rv.csv").warnings[0]


def test_a_grown_file_of_the_same_name_may_come_from_another_folder(load):
    load(STAR.rv[:10], "monday/rv.csv", "CARMENES")
    assert load(noisy(11, 5), "tuesday/rv.csv").updated == 10


@pytest.mark.parametrize("labels", [("HIRES", None), (None, "HIRES")])
@pytest.mark.parametrize(("count", "scatter"), [(2, 0), (12, 0.3)])
def test_shared_noise_marks_a_reduction_under_any_name(load, labels, count, scatter):
    load(STAR.rv[:count], "a.csv", labels[0])
    assert load(noisy(count, scatter) + 30, "b.csv", labels[1]).updated == count


@pytest.mark.parametrize("file", ["rv.csv", "day{}.csv"])
def test_a_value_that_comes_back_by_chance_undoes_nothing(survey, load, file):
    for morning in range(4):
        rv = noisy(20 + morning, 0.3, seed=morning)
        assert load(rv, file.format(morning), "VIS").warnings == []
    assert [row.rv for row in survey.velocities("S1")] == pytest.approx(rv, abs=0.051)


def test_two_arms_that_agree_on_one_exposure_both_keep_it(load):
    load(STAR.rv[:10], "a.csv", "VIS")
    report = load([STAR.rv[0], *noisy(10, 3)[1:]], "b.csv", "NIR")
    assert (report.added, report.updated) == (10, 0)


def test_a_reduction_at_another_time_offset_is_pointed_out_under_any_name(load):
    load(STAR.rv[:8], "a.csv", days=-7000)
    assert "repeat the times" in load(noisy(10, 1), "b.csv").warnings[0]
