from datetime import date, time
from decimal import Decimal

import numpy as np
import pytest

from kobesim_sched import KobesimError, Target
from kobesim_sched.transits import Transit

NIGHT = date(2020, 12, 20)


def test_a_star_keeps_its_queue_through_any_change_of_name(survey):
    first, *_, last = (visit.target for visit in survey.tonight(NIGHT).queue)
    assert survey.update_target(first, name="Kobe 1").aliases == (first,)
    survey.update_target("Kobe 1", aliases=None)
    survey.update_target(last, name=first)
    done = survey.tonight(NIGHT, start=time(1, 30), dry_run=True).done
    assert ("Kobe 1" in done, first in done) == (True, False)
    assert survey.close_night(NIGHT, "clear").observed[::7] == ("Kobe 1", first)


def test_a_new_star_does_not_inherit_the_visit_of_one_that_was_removed(survey):
    survey.tonight(NIGHT)
    survey.remove_target("S7")
    survey.add_target("S7", ra_deg=0, dec_deg=-80)
    assert sorted(survey.close_night(NIGHT, "clear").observed) == [f"S{n}" for n in range(7)]


def test_a_single_value_is_a_list_of_one(survey):
    added = survey.add_target("A", ra_deg=1, dec_deg=2, aliases="GJ617", known_periods_d=86.5)
    assert (added.aliases, added.known_periods_d) == (("GJ617",), (86.5,))
    changed = survey.update_target("gj617", aliases="HD 1", avoid=(2459000, 2459001))
    assert (changed.aliases, changed.avoid) == (("HD 1",), ((2459000, 2459001),))
    assert survey.target("A") == changed


def test_none_restores_the_default_of_every_field(survey):
    fields = {
        **dict.fromkeys(["pmra_mas_yr", "pmdec_mas_yr", "vmag", "mass_sun", "luminosity_sun"], 2),
        **dict.fromkeys(["exposure_s", "cadence_d", "period_d", "weight", "trend"], 2),
        **{"rotation_d": 9, "teff_k": 4000, "t0": 2459000, "precision": 0.1, "mass_err_sun": 0.1},
        **{"paused": True, "standard": True, "aliases": ["B"]},
        **dict.fromkeys(["windows", "avoid"], ((2459000, 2459001),)),
        **dict.fromkeys(["ignored_periods_d", "known_periods_d"], (5, 7)),
    }
    plain = Target("A", 1, 2)
    fields |= {"note": "the fainter one", "visits": 2, "transits": [Transit(9.5, 2459001.5)]}
    assert set(fields) == set(vars(plain)) - {"name", "ra_deg", "dec_deg"}
    assert survey.add_target("A", ra_deg=1, dec_deg=2, **fields) == survey.target("A")
    assert survey.update_target("A", **dict.fromkeys(fields)) == survey.target("A") == plain
    with pytest.raises(KobesimError, match="ra_deg cannot be undone"):
        survey.update_target("A", ra_deg=None)


def test_numbers_of_any_type_are_stored_as_numbers(survey):
    fields = {"vmag": Decimal("9.1"), "trend": np.int64(1), "mass_sun": np.float32(0.6)}
    survey.update_target("S0", **fields, paused=np.True_, known_periods_d=np.array([5, 7]))
    star = survey.target("S0")
    assert (star.vmag, star.trend, star.mass_sun, star.paused) == (9.1, 1, 0.6, True)
    assert star.known_periods_d == (5, 7)
    with pytest.raises(KobesimError, match="give a number"):
        survey.update_target("S0", vmag="bright")
