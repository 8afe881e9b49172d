"""Observatories with radial-velocity spectrographs. Calar Alto has its own plugin."""

from kobesim_sched.hooks import SiteProfile, hookimpl

# Names (astropy's among them), latitude, longitude, height and time zone.
_SITES = [
    (
        ("La Silla", "lasilla", "La Silla Observatory", "La Silla Observatory (ESO)"),
        -29.2567,
        -70.7300,
        2347,
        "America/Santiago",
    ),
    (
        ("Paranal", "Cerro Paranal", "Paranal Observatory", "vlt"),
        -24.6274,
        -70.4050,
        2669,
        "America/Santiago",
    ),
    (
        ("Las Campanas", "lco", "Las Campanas Observatory"),
        -29.0033,
        -70.7017,
        2282,
        "America/Santiago",
    ),
    (("Cerro Tololo", "ctio"), -30.1653, -70.8150, 2215, "America/Santiago"),
    (
        ("Keck", "Keck Observatory", "W. M. Keck Observatory", "Mauna Kea"),
        19.8283,
        -155.4783,
        4160,
        "Pacific/Honolulu",
    ),
    (
        ("Siding Spring", "sso", "Siding Spring Observatory", "aao", "aat"),
        -31.2734,
        149.0612,
        1149,
        "Australia/Sydney",
    ),
    (
        ("Roque de los Muchachos", "lapalma", "orm", "tng"),
        28.7583,
        -17.8800,
        2327,
        "Atlantic/Canary",
    ),
    (
        ("Haute-Provence", "ohp", "Observatoire de Haute Provence"),
        43.9308,
        5.7133,
        650,
        "Europe/Paris",
    ),
    (("Lick", "Lick Observatory", "apf"), 37.3433, -121.6367, 1290, "America/Los_Angeles"),
    (
        ("Kitt Peak", "kpno", "Kitt Peak National Observatory"),
        31.9633,
        -111.6000,
        2120,
        "America/Phoenix",
    ),
    (("McDonald", "McDonald Observatory", "het"), 30.6717, -104.0217, 2075, "America/Chicago"),
]


@hookimpl
def kobesim_sites() -> list[SiteProfile]:
    keys = ("latitude_deg", "longitude_deg", "height_m", "timezone")
    return [
        SiteProfile(names, {"site": {"name": names[0], **dict(zip(keys, place, strict=True))}})
        for names, *place in _SITES
    ]
