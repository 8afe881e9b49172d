"""Choosing the entries of the journal that a user asks for."""

from datetime import date

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import instruments
from kobesim_sched.ledger.journal import JournalEntry, load_entries
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import star_key


def chosen_entries(db: Database, name: str | None, since: date | None) -> list[JournalEntry]:
    """Those about a star under any name that it has had, or about any other subject."""
    entries = load_entries(db)
    if name is not None:
        targets = Targets(db)
        star = None if (number := targets.find(name)) is None else targets.by_id[number]
        keys = set(map(star_key, (star.name, *star.aliases) if star else [name]))
        # An entry has no star if it is about something else, or about one that was merged away.
        entries = [
            each
            for each in entries
            if (star and each.star == star.name)
            or (not each.star and star_key(each.subject) in keys)
        ]
        if not (entries or star or keys & set(map(star_key, instruments.instruments_in_use(db)))):
            raise KobesimError(
                f"The journal has nothing on {name!r}, and no star or instrument has that name; "
                "see `targets list`."
            )
    return [each for each in entries if since is None or (each.time or "") >= str(since)]
