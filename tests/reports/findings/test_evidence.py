"""`fit --out`, and the parts of a star's data."""

import io
import shutil
import subprocess
from dataclasses import replace
from datetime import date

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable, Table
from astropy.time import Time
from helpers import DECEMBER_20, simulated, write_series
from stars import indicator, plus, spots, with_orbit

from kobesim_sched import KobesimError, ReadOptions, Study

NAME = r"a_b & \c $1$ #τ"


@pytest.fixture(scope="module")
def table():
    """Two planets, spots at 31 d that an indicator shows, two instruments and a wild point."""
    series = with_orbit(simulated((6.1, 7), points=110, span=900, noise=1.5), 47.0, 14, e=0.4)
    spotted = spots(series, 31, 3)
    series = plus(series, spotted + 80 * (np.arange(110) == 30) + 50 * (np.arange(110) % 2))
    columns = {name: getattr(series, name) for name in ("bjd", "rv", "rv_err")}
    s_index = 1 + 0.1 * indicator(series, spots(series, 31, 1, seed=5))["S index"].rv
    return pd.DataFrame(columns | {"instrument": ["A_1", "B"] * 55, "s_index": s_index})


@pytest.fixture(scope="module")
def fit(table):
    return replace(Study.from_table(table), name=NAME).fit(mass=0.6)


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    fit.save(folder := tmp_path_factory.mktemp("evidence"))
    return folder


def test_the_models_rise_to_the_planets_and_no_further(folder):
    models = Table.read(folder / "models.ecsv")
    assert list(models["kind"]) == ["none", "planet", "planet", "peak"]
    assert sorted(models["period"][1:3]) == pytest.approx([6.1, 47], rel=0.005)
    rises = np.diff(models["ln_z"])
    assert min(rises[:2]) > 20 and rises[2] < 2
    both = models[2]
    assert both["ln_z_spots"] > both["ln_z_white"] + 5
    assert both["ln_z"] > both["ln_z_circular"] + 10


def test_the_samples_hold_the_truth_and_agree_with_the_fit(folder, fit):
    samples = Table.read(folder / "samples.ecsv")
    truth = {"period_1": 6.1, "k_1": 7, "period_2": 47, "k_2": 14, "e_2": 0.4, "rotation": 31}
    for name, value in (truth | {"spots_amplitude": 3}).items():
        assert np.median(samples[name]) == pytest.approx(value, abs=3 * np.std(samples[name]))
    assert 0.05 < np.std(samples["rotation"]) < 3
    planets = sorted((each for each in fit.signals if each.detected), key=lambda each: each.period)
    assert [np.std(samples[n]) for n in ("k_1", "k_2")] == pytest.approx(
        [each.k_err for each in planets], rel=0.2
    )
    assert {"jitter_A_1", "jitter_B", "msini_earth_2"} < set(samples.colnames)
    assert samples["k_1"].unit == u.m / u.s


def test_every_exposure_is_listed_with_why_it_was_left_out(folder, table):
    rows = Table.read(folder / "velocities.ecsv")
    for name in ("bjd", "rv", "rv_err", "s_index"):
        assert list(rows[name]) == pytest.approx(list(table[name]), abs=1e-6)
    assert list(np.flatnonzero(rows["used"] == 0)) == [30] and "wild" in rows["left_out"][30]
    assert rows["residual"][30] == pytest.approx(80, abs=8)
    assert np.std(rows["residual"][rows["used"] == 1]) < 2
    assert all(column.description for column in rows.itercols())


def test_the_readme_explains_every_file(folder):
    text = " ".join((folder / "README.txt").read_text("utf-8").split())
    names = {path.name for path in folder.glob("[!.R]*")}
    assert {"fold_1.pdf", "fold_2.pdf", "aliases.pdf", "growth.pdf", "corner_noise.pdf"} < names
    assert all(name in text for name in names)
    assert NAME in text and '"detection_ln_b": 6' in text and "Student's t prior" in text


@pytest.mark.parametrize("alone", [True, False])
def test_the_tables_compile_alone_and_within_a_paper(folder, tmp_path, alone):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed; Debian has it in texlive-latex-base")
    shutil.copy(folder / "tables.tex", tmp_path)
    paper = r"\documentclass{article}\textwidth184mm\begin{document}\input{tables}"
    (tmp_path / "paper.tex").write_text(paper + r"\typeout{WENT ON}\end{document}")
    command = ["pdflatex", "-halt-on-error", "tables.tex" if alone else "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout
    assert alone or "WENT ON" in run.stdout


def test_only_our_own_files_are_ever_replaced(fit, folder, tmp_path):
    ours = shutil.copytree(folder, tmp_path / "ours")
    (ours / "notes.txt").write_text("mine")
    (ours / "series.png").write_text("mine")
    fit.save(ours, figures=None)
    assert not list(ours.glob("*.pdf")) and (ours / "notes.txt").read_text() == "mine"
    with pytest.raises(KobesimError, match=r"did not write .*series\.png"):
        fit.save(ours, figures="png")
    (ours / ".kobesim-evidence").unlink()
    for other in (ours, ours / "notes.txt"):
        with pytest.raises(KobesimError, match="give a new or empty folder"):
            fit.save(other)
    assert (ours / "series.png").read_text() == "mine"


def test_results_print_in_a_few_lines(fit, survey):
    assert "planet at 6.10" in repr(fit)
    night = date(2020, 12, 20)
    results = fit, fit.study, fit.study.limits(), survey.status(night), survey.tonight(night)
    assert max(len(repr(each)) for each in results) < 800


def test_a_surveys_star_lists_what_was_rejected_and_what_was_not_chosen(small, tmp_path):
    series = simulated((17, 8), points=50, span=700)
    small.measure("S0", series)
    small("rv", "reject", "S0", f"{series.bjd[-1]:.6f}")
    out = "--out", tmp_path / "out", "--figures", "svg"
    assert small.json("fit", "S0", "--since", "2019-12-20", *out)["n_exposures"] == (
        (series.bjd[:-1] > DECEMBER_20 - 366).sum()
    )
    why = list(Table.read(tmp_path / "out" / "velocities.ecsv")["left_out"].filled(""))
    assert (why[0], why[-2], why[-1]) == ("outside the part that was fitted", "", "rejected")
    assert "since 2019-12-20" in (tmp_path / "out" / "README.txt").read_text()
    assert small.run("fit", "S0", "--period", 17, *out).exit_code == 2


@pytest.mark.parametrize("transits", [False, True])
def test_a_star_with_no_planet_or_a_weak_transiting_one_has_its_evidence(survey, small, transits):
    small.measure("S0", simulated(points=30))
    if transits:
        small("targets", "set", "S0", "--period", 3.3, "--t0", DECEMBER_20)
    fit = survey.study("S0").fit()
    assert ("fold_1" in fit.figures()) == transits
    assert len(fit.models()) == 2 + transits
    assert len(fit.save(small.folder / "out", figures=None)) == 7


def test_a_part_is_fitted_as_a_file_of_those_rows_would_be(cli, table, tmp_path):
    table.to_csv(whole := tmp_path / "whole.csv", index=False)
    chosen = table[(table.instrument == "B") & (table.bjd < DECEMBER_20 - 365)]
    chosen.to_csv(tmp_path / "part.csv", index=False)
    part = cli.json("fit", "--file", whole, "--until", "2019-12-20", "--without", "a_1")
    alone = cli.json("fit", "--file", tmp_path / "part.csv")
    assert part["model"] == "learnt" and part["n_exposures"] == len(chosen) and part["signals"]
    for ours, theirs in zip(part["signals"], alone["signals"], strict=True):
        assert all(ours[key] == pytest.approx(theirs[key]) for key in ("period", "k", "ln_b"))
    assert "choose from A_1, B" in cli.refusal("fit", "--file", whole, "--without", "C")
    assert "no velocity" in cli.refusal("fit", "--file", whole, "--since", "2030-01-01")


def test_a_stated_model_has_its_subsets_too(cli, tmp_path):
    file = write_series(tmp_path / "rv.csv", simulated((17, 8), points=60, span=1000))
    stated, learnt = (cli.json("fit", "--file", file, *flags) for flags in (("--period", 17), ()))
    ks = [[part["k"] for part in each["signals"][0]["subsets"]] for each in (stated, learnt)]
    assert len(ks[0]) > 2 and ks[0] == pytest.approx(ks[1], abs=0.3)
    assert "agree between seasons" in " ".join(cli("fit", "--file", file).stdout.split())


def test_a_table_keeps_its_units_and_names_a_bad_row(table):
    speeds = {name: (table[name].to_numpy() * u.m / u.s).to("km/s") for name in ("rv", "rv_err")}
    study = Study.from_table(QTable({"bjd": Time(table.bjd, format="jd", scale="tdb"), **speeds}))
    assert study.series.rv == pytest.approx(table.rv.to_numpy())
    assert study.series.bjd == pytest.approx(table.bjd.to_numpy(), abs=1e-8)
    bad = table.astype({"rv": str})
    bad.loc[4, "rv"] = "abc"
    notes = Study.from_table(bad, ReadOptions(rv_unit="m/s")).notes
    assert "row 5: no usable velocity ('abc')" in notes
    with pytest.raises(KobesimError, match=r"^The table"):
        Study.from_table(table.drop(columns="rv_err"))


def test_the_terminal_the_samples_and_the_cds_table_tell_one_story(folder, fit):
    samples, printed = Table.read(folder / "samples.ecsv"), fit.to_dict()
    assert np.median(samples["offset_B"] - samples["offset_A_1"]) == pytest.approx(50, abs=1.5)
    own = printed["jitter"]["B"]["median"], printed["activity"]["amplitude"]["median"]
    drawn = [np.median(samples[name]) for name in ("jitter_B", "spots_amplitude")]
    assert own == pytest.approx(drawn, abs=0.06)
    fit.velocities().write(io.StringIO(), format="ascii.mrt")
    assert max(len(repr(each)) for each in (fit.signal, fit.assessment)) < 200


def test_a_slow_orbits_samples_have_the_tables_error_and_the_trend_its_slope():
    series = simulated((700, 30), points=80, span=1500)
    series = plus(series, 20 * series.time / 365.25)
    columns = {name: getattr(series, name) for name in ("bjd", "rv", "rv_err")}
    fit = Study.from_table(pd.DataFrame(columns)).fit()
    samples = fit.samples()
    assert np.std(samples["period_1"]) == pytest.approx(fit.signals[0].period_err, rel=0.05)
    assert np.median(samples["trend_1"]) == pytest.approx(20, abs=1)
    assert "rotation" not in samples.colnames
