"""What the archives of planets know of their own lists, and do not write in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table


@dataclass(frozen=True)
class Archive:
    """One archive's conventions. Headings are given by their keys. The default is no archive.

    Attributes:
        name: What messages call it.
        telltales: A list is this archive's if it has all the headings of one of these, but for
            any with a minus, which it must lack.
        epoch: The year of its positions, if that is not 2000.
        time_offset: The days that make its times of transit full Julian dates.
        known_planets: Whether its planets are known ones, unless a row says otherwise.
        roles: Headings that mean something else here than in most lists. None is a quantity that
            we do not read.
        units: The units of headings that state none.
        only_from_a_transit: The role that it fills only for a planet that transits.
    """

    name: str = ""
    telltales: tuple[str, ...] = ()
    epoch: float | None = None
    time_offset: float = 0.0
    known_planets: bool = False
    roles: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    only_from_a_transit: str = "duration_h"


_ARCHIVES = (
    Archive("the TESS Science Office", ("epochvalue", "fulltoiid"), time_offset=2_457_000.0),
    Archive("Kepler", ("kepoiname", "koitime0bk"), time_offset=2_454_833.0),
    # The Exoplanet Archive's table of TOIs is a copy of ExoFOP's.
    Archive(
        "ExoFOP",
        ("tfopwgdisposition", "tfopwgdisp", "ticid toi -name", "ticid ctoi -name", "toi stpmra"),
        epoch=2015.5,
    ),
    Archive(
        "the Exoplanet Archive",
        ("sypmra", "hostname syvmag -pmra", "plname -plhostname -pmra", "hostname plorbper -pmra"),
        epoch=2015.5,
        known_planets=True,
    ),
    # Its first tables were headed pl_hostname, and had the positions of 2000.
    Archive("the Exoplanet Archive", ("plhostname", "plorbper -toi"), known_planets=True),
    Archive(
        "exoplanet.eu",
        ("tzerotr", "orbitalperioderrormin", "starname planetstatus", "starname detectiontype"),
        known_planets=True,
        roles={"name": "planet_name", "mass": None, "masserror": None},
        units={"radius": "rjup"},
        only_from_a_transit="radius_earth",
    ),
)


def archive_of(table: Table) -> Archive:
    keys = {key_of(column.name) for column in table.columns}
    for archive in _ARCHIVES:
        for telltale in archive.telltales:
            if all((key.lstrip("-") in keys) != key.startswith("-") for key in telltale.split()):
                table.understood.append(f"Layout: a list from {archive.name}.")
                return archive
    return Archive()
