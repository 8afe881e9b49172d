"""Made-up files in the layouts of catalogues and schedules, through the commands.

samples/expected.json gives what `list --json` should show. A list of values means any one of them.
"""

import codecs
import json
from collections import Counter
from pathlib import Path

import pytest
from astropy.coordinates import angular_separation
from helpers import Cli
from numpy import degrees, radians

from kobesim_sched.readers import simbad
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import read_velocities
from kobesim_sched.sky.site import Site

SAMPLES = Path(__file__).parent / "samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


def named(kind):
    return [name for name, case in EXPECTED.items() if case["kind"] == kind]


def any_of(value):
    return value if isinstance(value, list) else [value]


@pytest.fixture
def survey(tmp_path, monkeypatch, name):
    monkeypatch.setattr(simbad, "resolve_names", lambda names: pytest.fail(f"looked up {names}"))
    cli = Cli(tmp_path / "survey")
    cli("init", *(["--site", EXPECTED[name]["site"]] if "site" in EXPECTED[name] else []))
    return cli


@pytest.mark.parametrize("name", named("rv"))
def test_velocities(survey, name):
    right = EXPECTED[name]["right"]
    survey.add("Fic 1", "10", "20")
    for _ in range(2):  # the second import must add nothing
        survey("rv", "import", SAMPLES / name, "--target", "Fic 1")
        rows = survey.json("rv", "list", "Fic 1")
        assert len(rows) == right["rows"]
    assert {key: rows[0][key] for key in right["first"]} == pytest.approx(right["first"], abs=1e-6)
    counts = Counter(row["instrument"] for row in rows)
    assert sorted(counts.values(), reverse=True) == right["rows_per_instrument"]


@pytest.mark.parametrize("name", named("targets"))
def test_targets(survey, name):
    right = EXPECTED[name]["right"]
    said = survey("targets", "import", SAMPLES / name).stderr
    rows = survey.json("targets", "list")
    assert len(rows) == len(right["stars"])
    assert not right.get("warning") or "warning" in said.lower()
    for star in right["stars"]:
        (row,) = [r for r in rows if any(text in r["name"] for text in any_of(star["name"]))]
        apart = angular_separation(*radians([row["ra"], row["dec"], star["ra"], star["dec"]]))
        assert 3600 * degrees(apart) < right.get("within_arcsec", 0.3)
        for field in star.keys() - {"name", "ra", "dec"}:
            tolerance = 0.05 if field.startswith("pm") else 1e-4
            assert row[field] in [pytest.approx(v, abs=tolerance) for v in any_of(star[field])]


@pytest.mark.parametrize("name", named("nights"))
def test_nights(survey, name):
    survey("nights", "import", SAMPLES / name)
    rows = survey.json("nights", "list")
    listed = [{key: row[key] for key in ("night", "start", "end")} for row in rows]
    assert listed == EXPECTED[name]["right"]["nights"]


def read(path):
    if path.name.startswith("rv"):
        rows = read_velocities(path).rows
        groups = rows.instrument.factorize()[0].tolist()
        return rows[["bjd", "rv", "rv_err"]].to_numpy().tolist(), groups
    if path.name.startswith("targets"):
        return [(row.name.lower(), row.fields) for row in read_targets(path).rows]
    west = -155.5 if "keck" in path.name else -2.5
    return read_nights(path, site=Site(latitude_deg=30, longitude_deg=west)).nights


RESAVINGS = {
    "Windows": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "trimmed": lambda text: "\n".join(line.rstrip() for line in text.splitlines()).encode(),
    "padded": lambda text: ("\n" + text.replace("\n", "  \n") + "\n\n").encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_resaved_file_gives_the_same(write, name):
    text, original = (SAMPLES / name).read_text(encoding="utf-8"), read(SAMPLES / name)
    for how, resave in RESAVINGS.items():
        assert read(write(resave(text), name)) == original, how
    own = (
        "|" if name.endswith(("bars.txt", "list.txt")) else {"csv": ",", "tsv": "\t"}.get(name[-3:])
    )
    if own and '"' not in text:
        for separator in ",;|\t":
            resaved = text.replace(own, separator)
            assert read(write(resaved, name)) == original, separator
