"""The names under which `star_text` prints."""

from functools import partial

from kobesim_sched.cli.tables import print_table, print_wrapped

__all__ = ["print_wrapped", "print_wrapped_table"]
print_wrapped_table = partial(print_table, wrap=True)
