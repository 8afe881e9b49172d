"""The page of figures, which benchmarks/run.py writes."""

import ast
import math

import pytest
import run
from common import Targets

pytestmark = pytest.mark.usefixtures("any_reference_data")


@pytest.fixture
def any_reference_data(monkeypatch, tmp_path):
    monkeypatch.setattr("common.DATA", tmp_path)


def section_with(name, value):
    targets = Targets()
    targets.show("Planets", 12)
    targets.show("  gain", value, error=0.03, least=0.1)
    return run.section(name, f"The trial {name}.\n\nIts method.", targets, "abc1234", 2)


@pytest.mark.parametrize(("value", "misses"), [(0.07, 2), (math.nan, 2), (0.1, 0)])
def test_a_miss_is_shown_in_its_section_and_at_the_top(value, misses):
    page = run.page_of({"replay.keck": section_with("replay.keck", value)})
    assert page.count(f"gain | {value} ± 0.03 | at least 0.1") == max(misses, 1)
    assert ("**missed**" in page, "## Targets that are missed" in page) == (bool(misses),) * 2


def test_a_trial_replaces_its_own_section_and_no_other():
    names = "night.commands", "replay.keck"
    sections = {name: section_with(name, 0.07) for name in names}
    assert run.sections_of(run.page_of(sections)) == sections
    assert "`replay.keck`" not in run.page_of(sections)
    assert "`replay.keck`" in run.page_of({})


def test_the_page_is_as_the_benchmarks_write_it():
    assert run.PAGE.read_text(encoding="utf-8") == run.page_of(run.written_sections())


def test_every_trial_is_run_and_states_its_method():
    trials = {
        f"{path.stem}.{node.name}": ast.get_docstring(node)
        for path in (run.ROOT / "benchmarks").glob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef)
        and [each.arg for each in node.args.args[:2]] == ["targets", "folder"]
    }
    assert sorted(trials) == sorted(run.TRIALS)
    assert all("\n\n" in docstring for docstring in trials.values())
