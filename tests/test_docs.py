"""The manual's examples run, and its flags and links exist."""

import re
import shlex
from pathlib import Path

import click
import pytest
import reference
import run
from helpers import Cli, simulated, write_series

from kobesim_sched import Priors, Survey
from kobesim_sched.cli import main
from kobesim_sched.settings import load_priors
from kobesim_sched.sky.offline import offline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_series(tmp_path / "hd147379.csv", simulated((40, 3), points=32, seed=1))
    return tmp_path


@pytest.mark.parametrize("page", ["programme.md", "one-star.md"])
def test_the_commands_run(folder, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        Cli(folder)(*shlex.split(line)[1:])
    assert list(folder.rglob("*.html" if page == "programme.md" else "*.pdf"))


def test_the_transit_commands_run(folder):
    for line in "".join(blocks("transits.md", "sh")).splitlines():
        last = Cli(folder)(*shlex.split(line)[1:])
    assert "transiting candidate" in last.stdout


@offline()
def test_the_python_examples_run(folder):
    names = {}
    for block in blocks("python.md", "python") + blocks("plugins.md", "python"):
        exec(block, names)
    assert "HD 28343" in names["kobesim_queue_formats"]()["timetable"].render(names["queue"], {})


def test_the_priors_example_is_valid(tmp_path):
    (tmp_path / "priors.toml").write_text(blocks("one-star.md", "toml")[0])
    assert len(load_priors(tmp_path / "priors.toml", Priors()).periods) == 2


def flags(command):
    own = {flag for param in command.params for flag in (*param.opts, *param.secondary_opts)}
    return (
        own.union(*map(flags, command.commands.values()))
        if isinstance(command, click.Group)
        else own
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_flag_and_link_exists(page):
    text = page.read_text(encoding="utf-8")
    known = flags(main) | flags(run.main) | {"--help"}
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text)) <= known
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / file if file else page
        assert linked.exists(), file
        assert not heading or heading in anchors(linked), f"{file}#{heading}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return set(map(reference.anchor, headings))


def test_the_readme_lists_every_page():
    table = PAGES[0].read_text(encoding="utf-8").partition("## Documentation")[2]
    assert set(re.findall(r"\(docs/(.*?)\)", table)) == {page.name for page in PAGES[1:]}


def test_the_python_page_names_every_method_of_a_survey():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in reference.methods(Survey) if f"`{name}`" not in text] == []
