"""Calar Alto: the site, CARMENES defaults and the service-mode target list."""

from kobesim_caha.target_list import render
from kobesim_sched.hooks import QueueFormat, SiteProfile, hookimpl


@hookimpl
def kobesim_sites() -> list[SiteProfile]:
    settings: dict[str, dict[str, object]] = {
        "site": {
            "name": "Calar Alto",
            "latitude_deg": 37.2236,
            "longitude_deg": -2.5462,
            "height_m": 2168,
            "timezone": "Europe/Madrid",
        },
        "limits": {"min_altitude_deg": 30, "max_hour_angle_h": 7},
        "instrument": {
            "name": "CARMENES",
            "max_exposure_s": 1800,
            # Unconfirmed: estimates for late K dwarfs, which reach the longest exposure at V = 11.5
            # and the shortest at V = 7.8.
            "min_exposure_s": 60,
            "exposure_law": {
                "reference_vmag": 10.5,
                "reference_s": 700,
                "reference_snr": 150,
                "snr": 150,
            },
        },
        "queue": {"format": "caha"},
    }
    names = ("Calar Alto", "CAHA", "Observatorio de Calar Alto", "Calar Alto Observatory")
    return [SiteProfile(names, settings)]


@hookimpl
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    return {"caha": QueueFormat(".txt", render)}
