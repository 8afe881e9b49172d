"""The program `kobesim-sched`, which can also be run as `python -m kobesim_sched`."""

import atexit
import gc

from kobesim_sched.cli import main


def run() -> None:
    """Run one command as a process of its own."""
    # At its default pace, the collector spends most of a second on the libraries' imports.
    # Those make some 250,000 objects, so at this pace a usual `tonight` never waits for it.
    gc.set_threshold(400_000, 20, 20)
    # Otherwise Python spends a fifth of a short command at exit, freeing the libraries' objects.
    atexit.register(gc.freeze)
    main(prog_name="kobesim-sched")


if __name__ == "__main__":
    run()
