import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import Cli, names

from kobesim_sched import Target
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
    ],
)
def test_a_broken_plugin_is_named_and_stops_only_a_survey_that_needs_it(
    small, tmp_path, monkeypatch, code
):
    (tmp_path / "faulty.py").write_text(f"from kobesim_sched.hooks import hookimpl\n{code}\n")
    (metadata := tmp_path / "faulty-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[kobesim_sched]\nfaulty = faulty\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "faulty", raising=False)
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
