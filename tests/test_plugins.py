import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import Cli, names, simulated

from kobesim_sched import Target
from kobesim_sched.registry import Registry
from kobesim_sched.settings import load_settings

ROOT = Path(__file__).parents[1]
NIGHT = ("--date", "2020-12-20")
PIP = [
    sys.executable,
    "-m",
    "pip",
    "install",
    "-q",
    "--no-deps",
    "--no-index",
    "--no-build-isolation",
]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a module of this code, and announces it as a plugin."""

    def announce(name, code):
        (tmp_path / f"{name}.py").write_text(f"from kobesim_sched.hooks import *\n{code}\n")
        (metadata := tmp_path / f"{name}-1.dist-info").mkdir()
        (metadata / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (metadata / "entry_points.txt").write_text(f"[kobesim_sched]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, name, raising=False)

    return announce


def test_the_example_plugin_installs_and_uses_every_hook(tmp_path, monkeypatch):
    source = shutil.copytree(ROOT / "plugins" / "example", tmp_path / "source")
    subprocess.run([*PIP, "--target", tmp_path / "site", source], check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    cli = Cli(tmp_path / "survey")
    cli("init", "--site", "example")
    cli.add("north", 90, 70)
    cli.add("south", 90, -25)
    (file := tmp_path / "north.exspec").write_text(
        '[{"mjd": 59100.0, "cm_s": 250, "error_cm_s": 90}]'
    )
    cli("rv", "import", file)
    (point,) = cli.json("rv", "list", "north")
    assert (point["bjd"], point["rv"], point["instrument"]) == (2459100.5, 2.5, "EXSPEC")
    assert len(cli.json("tonight", *NIGHT)["queue"]) == 2
    with (cli.folder / "survey.toml").open("a") as settings:
        settings.write("[plugins.constraints.mast]\nfrom_deg = 120\nto_deg = 240\n")
    queue = cli.json("tonight", *NIGHT)
    assert queue["skipped"] == [{"target": "south", "reason": "ruled out by mast"}]
    assert (
        cli.folder / queue["file"]
    ).read_text() == f"{queue['queue'][0]['start'][11:16]} north\n"


@pytest.mark.parametrize(
    "code",
    [
        "import a_module_that_is_not_there",
        "@hookimpl\ndef kobesim_queue_formats(): raise RuntimeError('oops')",
        "@hookimpl\ndef kobesim_sites(): return ['not a profile']",
        "@hookimpl\ndef kobesim_sights(): return []",
        "@hookimpl(wrapper=True)\ndef kobesim_sites(): yield; raise RuntimeError('oops')",
        "@hookimpl(wrapper=True)\ndef kobesim_queue_formats(): yield; return 'no formats'",
    ],
)
def test_a_broken_plugin_is_named_and_stops_only_a_survey_that_needs_it(small, install, code):
    install("faulty", code)
    queue = small.json("tonight", *NIGHT)
    assert len(names(queue["queue"])) == 8
    assert "The plugin faulty is broken" in queue["warnings"][0]
    settings = small.folder / "survey.toml"
    text = settings.read_text()
    for needy in (
        text.replace("required = []", 'required = ["faulty"]'),
        text + "[plugins.constraints.dome]\n",
    ):
        settings.write_text(needy)
        assert "faulty" in small.refusal("tonight", *NIGHT)


@pytest.mark.parametrize(("early", "late"), [("aaa", "zzz"), ("zzz", "aaa")])
def test_the_plugin_that_pluggy_calls_first_wins(install, early, late):
    for name, mark in ((early, "tryfirst"), (late, "trylast")):
        install(
            name,
            f"@hookimpl({mark}=True)\ndef kobesim_read_velocities(path): return '{mark}'\n"
            f"@hookimpl({mark}=True)\n"
            f"def kobesim_queue_formats(): return {{'csv': QueueFormat('.{mark}', str)}}",
        )
    assert Registry().read_velocities(Path("rv.csv")) == "tryfirst"
    assert Registry().queue_format("csv").suffix == ".tryfirst"


@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
def test_a_wrapper_that_changes_nothing_leaves_imports_and_sites_alone(cli, install, style):
    hooks = ("kobesim_read_velocities(path)", "kobesim_sites()")
    install("idle", "".join(f"@hookimpl({style}=True)\ndef {h}: return (yield)\n" for h in hooks))
    cli.add("star", 90, 50)
    assert cli.measure("star", simulated(points=5))["added"] == 5
    assert Registry().site("CAHA").names[0] == "Calar Alto"
    assert Registry().warnings == []


def test_a_wrapper_can_change_a_result_and_a_failing_reader_is_passed_over(install):
    install("reader", "@hookimpl\ndef kobesim_read_velocities(path): return path.name")
    install("shaky", "@hookimpl\ndef kobesim_read_velocities(path): raise OSError")
    install("loud", "@hookimpl(wrapper=True)\ndef kobesim_read_velocities(): return (yield) + '!'")
    plugins = Registry()
    assert plugins.read_velocities(Path("rv.csv")) == "rv.csv!"
    assert plugins.warnings == ["The plugin shaky is broken: OSError() on rv.csv."]


def test_help_imports_nothing_heavy():
    script = (
        "import sys, kobesim_sched.cli; "
        "print({'numpy', 'pandas', 'pydantic', 'rich'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_a_new_calar_alto_survey_scales_exposures_and_says_that_they_are_unconfirmed(cli):
    for name, vmag in {"bright": 5, "middling": 9.5, "reference": 10.5, "faint": 12.6}.items():
        cli.add(name, 90, 50, "--vmag", vmag)
    cli.add("unmeasured", 90, 50)
    exposures = {v["target"]: v["exposure_s"] for v in cli.json("tonight", *NIGHT)["queue"]}
    assert exposures == {
        "bright": 60,
        "middling": 279,  # 700 s / 10^0.4
        "reference": 700,
        "faint": 1800,
        "unmeasured": 700,
    }
    assert "UNCONFIRMED" in (cli.folder / "survey.toml").read_text()


def test_an_existing_calar_alto_survey_keeps_its_fixed_exposure():
    instrument = load_settings(ROOT / "tests" / "ledger" / "format_1" / "survey.toml").instrument
    assert instrument.exposure_for(Target("bright", 90, 50, vmag=5)) == 700
