"""Says on a terminal why the first run after installing is slow."""

import logging
import sys

import click

_EXPLANATION = "The numerical code is compiled once after each installation, which takes a moment."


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
