"""Runs the walkthrough's commands, and writes their output and pictures into the manual.

A `console` block of docs/walkthrough.md holds commands, each after a `$`, and what they print. A
`console` block of the README repeats some of them.
"""

import contextlib
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from click.testing import CliRunner
from PIL import Image

from kobesim_sched.cli import main as kobesim_sched

DOCS = Path(__file__).resolve().parents[1]
WALKTHROUGH, README = DOCS / "walkthrough.md", DOCS.parent / "README.md"
# The manual's pictures, and the files of the survey that they are made from.
PICTURES = {
    "candidate.png": "results/SIM-B_velocities.png",
    "gains.png": "results/SIM-B_gains.png",
    "limits.png": "limits.png",
}
PICTURE_SIZE, PICTURE_COLOURS = (900, 480), 64
CONSOLE_BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
# These lines depend on how quick the computer is, and on what it has run before.
PASSING_NOTE = re.compile(r"^(Working: |Compiling |The numerical code is compiled).*\n", re.M)

Transcript = list[tuple[str, str]]


def transcript(text: str) -> Transcript:
    """Each command in some console text, with the output that follows it."""
    steps = (step.partition("\n") for step in re.split(r"^\$ ", text, flags=re.M)[1:])
    return [(command, output) for command, _, output in steps]


def shown_in(page: Path) -> Transcript:
    return transcript("".join(CONSOLE_BLOCK.findall(page.read_text(encoding="utf-8"))))


@contextlib.contextmanager
def in_a_clone(folder: Path) -> Iterator[None]:
    """Work in what the walkthrough needs of a clone, made inside this empty folder."""
    shutil.copytree(DOCS / "example", folder / "clone" / "docs" / "example")
    with contextlib.chdir(folder / "clone"):
        yield


def run(command: str) -> str:
    """What a terminal shows. The few shell commands are imitated, so that any system will do."""
    match shlex.split(command):
        case ["cp", "-r", source, copy]:
            shutil.copytree(source, copy)
        case ["cd", folder]:
            os.chdir(folder)
        case ["head", "-n", count, file]:
            lines = Path(file).read_text(encoding="utf-8").splitlines(keepends=True)
            return "".join(lines[: int(count)])
        case ["kobesim-sched", *words]:
            arguments = [each for word in words for each in expanded(word)]
            terminal = {"COLUMNS": "100", "KOBESIM_SURVEY": None}
            result = CliRunner(env=terminal).invoke(
                kobesim_sched, arguments, catch_exceptions=False
            )
            if result.exit_code:
                raise RuntimeError(f"`{command}` failed:\n{result.output}")
            return PASSING_NOTE.sub("", result.output)
        case _:
            raise ValueError(f"The manual's scripts cannot run `{command}`.")
    return ""


def expanded(word: str) -> list[str]:
    return sorted(path.as_posix() for path in Path().glob(word)) if "*" in word else [word]


def rewrite(page: Path, outputs: dict[str, str]) -> None:
    def refreshed(block: re.Match[str]) -> str:
        return "".join(f"$ {command}\n{outputs[command]}" for command, _ in transcript(block[0]))

    text = CONSOLE_BLOCK.sub(refreshed, page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def shrink(source: Path, picture: Path) -> None:
    image = Image.open(source).convert("RGB")
    image.thumbnail(PICTURE_SIZE, Image.Resampling.LANCZOS)
    image.quantize(PICTURE_COLOURS, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


def main() -> None:
    commands = [command for command, _ in shown_in(WALKTHROUGH)]
    if len(set(commands)) < len(commands):
        raise ValueError("Outputs are kept by command, so no two commands may be the same.")
    with tempfile.TemporaryDirectory() as folder, in_a_clone(Path(folder)):
        outputs = {command: run(command) for command in commands}
        for name, source in PICTURES.items():
            shrink(Path(source), DOCS / "pictures" / name)
    for page in (WALKTHROUGH, README):
        rewrite(page, outputs)


if __name__ == "__main__":
    main()
