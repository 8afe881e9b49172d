"""The command line: it parses, calls the API and prints.

Whatever is slow to import is imported inside the command that needs it. On a terminal, a command
also says when it is compiling.
"""

import errno
import io
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from kobesim_sched.cli import (
    daily,
    nights,
    one_star,
    outlook,
    results,
    simulate,
    survey,
    targets,
    velocities,
)
from kobesim_sched.errors import KobesimError

_EXPLANATION = "The numerical code is compiled once after each installation, which takes a moment."
_SECTIONS = {
    "Every day": ("daily", "tonight", "status", "export", "report", "log"),
    "Keeping a survey": ("demo", "init", "targets", "rv", "nights", "backup", "plugins"),
    "Results": ("planets", "fit", "forecast", "limits", "occurrence"),
    "Looking ahead": ("outlook", "simulate"),
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(n, self.commands[n].get_short_help_str(100)) for n in names])

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # Redirected output on Windows is cp1252, which has no Greek letters.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KobesimError as error:
            raise click.ClickException(" ".join(str(error).splitlines())) from error
        except OSError as error:
            # Every file that we write has its own refusal, so this is standard output.
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or error.filename:
                raise
            with suppress(OSError):  # or Python would try to write the rest of it at exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise click.ClickException(
                f"Cannot write the output: {error.strerror}. Free some space and run it again."
            ) from error


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--survey",
    "folder",
    type=click.Path(path_type=Path),
    envvar="KOBESIM_SURVEY",
    default=".",
    metavar="DIR",
    help="The survey's folder; else KOBESIM_SURVEY, else the current one.",
)
@click.version_option(package_name="kobesim-sched")
@click.pass_context
def main(ctx: click.Context, folder: Path) -> None:
    """Nightly queues for radial-velocity surveys. Try `kobesim-sched demo`.

    A night is named by the local date of its evening. Times are UTC, velocities m/s, angles
    degrees and periods days.
    """
    ctx.obj = folder
    announce_compiling(ctx)


for command in (
    *survey.COMMANDS,
    *daily.COMMANDS,
    one_star.fit,
    one_star.forecast,
    results.planets,
    results.limits,
    results.occurrence,
    outlook.outlook,
    targets.targets,
    velocities.rv,
    nights.nights,
    simulate.simulate,
):
    main.add_command(command)


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        for line in (_EXPLANATION, record.getMessage()):
            if line not in self._shown:
                self._shown.add(line)
                click.echo(line, err=True)


def announce_compiling(ctx: click.Context) -> None:
    """Until this command ends, name each kernel as it is compiled. Cron would mail that, so it
    is said only on a terminal."""
    if not sys.stderr.isatty():
        return
    logger, notices = logging.getLogger("kobesim_sched.kernels"), _Notices()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notices)
    ctx.call_on_close(lambda: logger.removeHandler(notices))
    ctx.call_on_close(lambda: logger.setLevel(level))
