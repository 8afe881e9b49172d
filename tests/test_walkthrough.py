"""The walkthrough's commands run, and print what the page shows."""

import json
import re
from pathlib import Path

import pytest
import walkthrough
from walkthrough import README, WALKTHROUGH, run, shown_in

STALE = "the manual is behind what the command prints; run `make docs`, and read the result"
# A number that is no part of a date, a time or a name.
NUMBER = re.compile(r"(?<![\w:.-])[-+]?\d+(?:\.\d+)?(?:e-?\d+)?(?![\w:-])")


def words_and_numbers(output):
    """Rules and line breaks are left out, because they move when a number gets a digit."""
    text = NUMBER.sub("#", re.sub(r"[─-]{3,}", "", output))
    return text.replace("\\", "/").split(), [float(each) for each in NUMBER.findall(output)]


def agree(shown, printed):
    """The words are the same, and the numbers are as near as a small retuning would leave them."""
    (words, numbers), (new_words, new_numbers) = map(words_and_numbers, (shown, printed))
    # A Julian date must stay within a day or so.
    slack = [1 if abs(each) > 2e6 else max(0.25 * abs(each), 0.3) for each in numbers]
    return words == new_words and all(
        abs(old - new) <= most for old, new, most in zip(numbers, new_numbers, slack, strict=True)
    )


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("SIM-B   candidate\n  2025-01-15 9.4 at 2460460.5", True),
        ("SIM-B planet 2025-01-15 10.1 at 2460460.4", False),
        ("SIM-B candidate 2025-01-16 10.1 at 2460460.4", False),
        ("SIM-B candidate 2025-01-15 20.2 at 2460460.4", False),
        ("SIM-B candidate 2025-01-15 10.1 at 2460469.1", False),
    ],
)
def test_only_a_small_change_of_a_number_passes(printed, same):
    assert agree("SIM-B candidate 2025-01-15 10.1 at 2460460.4", printed) == same


def kinds(night):
    planets = json.loads(run(f"kobesim-sched planets --date {night} --json"))["planets"]
    return [(each["target"], each["kind"]) for each in planets]


def test_the_walkthrough_is_what_a_reader_gets(tmp_path):
    with walkthrough.in_a_clone(tmp_path):
        for command, shown in shown_in(WALKTHROUGH):
            printed = run(command)
            assert agree(shown, printed), f"{STALE}\n$ {command}\n{printed}"
        assert all(Path(source).is_file() for source in walkthrough.PICTURES.values())
        # The page's prose tells this story, and `make docs` cannot rewrite that.
        assert kinds("2025-01-15") == [("SIM-A", "planet"), ("SIM-B", "candidate")]
        assert kinds("2025-03-15") == [("SIM-A", "planet"), ("SIM-B", "planet")]


def test_the_readme_shows_the_walkthroughs_queue():
    shown = shown_in(README)
    assert shown
    assert set(shown) <= set(shown_in(WALKTHROUGH)), STALE


def test_the_commands_for_your_own_files_reach_a_planet_table(tmp_path):
    section = WALKTHROUGH.read_text(encoding="utf-8").partition("## With your own files")[2]
    commands = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].splitlines()
    with walkthrough.in_a_clone(tmp_path):
        run("cd docs/example")
        table = [run(command) for command in commands][-1]
    assert re.search(r"^SIM-A +planet +17\.3", table, re.MULTILINE)
