import socket

import pytest
from astropy.table import MaskedColumn, Table
from astroquery.simbad import SimbadClass
from pyvo.dal import TAPService

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.simbad import resolve_names

SKY = {"HD 1": (10.0, -0.5, 1.0, 2.0, 8.5), "GJ 2": (20.0, 5.0, None, None, None)}
SKY["Barnard's star"] = (269.45, 4.69, -801.6, 10362.4, 9.5)


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch):
    monkeypatch.setattr(SimbadClass, "tap", None)


@pytest.fixture
def queries(monkeypatch):
    """Answers from SKY in place of the server, and records what astroquery would send."""
    sent = []

    def answer(_, query, *, script_infos, **options):
        sent.append(query)
        names = list(script_infos["user_specified_id"])
        table = Table({"user_specified_id": names})
        for at, column in enumerate(("ra", "dec", "pmra", "pmdec", "V")):
            values = [SKY.get(name, [None] * 5)[at] for name in names]
            table[column] = MaskedColumn(
                [v or 0.0 for v in values], mask=[v is None for v in values]
            )
        return table

    monkeypatch.setattr(SimbadClass, "query_tap", answer)
    monkeypatch.setattr(SimbadClass, "add_votable_fields", lambda *_: None)
    monkeypatch.setattr(SimbadClass, "columns_in_output", [])
    monkeypatch.setattr(SimbadClass, "hardlimit", 10_000)
    return sent


def test_one_query_resolves_every_spelling(queries):
    found = resolve_names(["hd_1", "Gl2", "Barnard's star"])
    assert found["hd_1"] == {
        **{"ra_deg": 10, "dec_deg": -0.5},
        **{"pmra_mas_yr": 1, "pmdec_mas_yr": 2, "vmag": 8.5},
    }
    assert found["Gl2"] == {"ra_deg": 20, "dec_deg": 5}
    assert found["Barnard's star"]["vmag"] == 9.5
    assert len(queries) == 1
    assert "Barnard" not in queries[0]


def test_unknown_names_are_listed(queries):
    with pytest.raises(KobesimError, match=r"know Nemo, Nadie;.*--ra --dec"):
        resolve_names(["HD 1", "Nemo", "Nadie"])


def test_no_names_need_no_query(queries):
    assert (resolve_names([]), queries) == ({}, [])


@pytest.mark.parametrize(("listening", "message"), [(True, "within 0.5 s"), (False, "")])
def test_a_stalled_or_absent_server(monkeypatch, listening, message):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listening:
            server.listen()
        service = TAPService(f"http://127.0.0.1:{server.getsockname()[1]}/tap")
        monkeypatch.setattr(
            SimbadClass, "add_votable_fields", lambda *_: service.run_sync("SELECT 1")
        )
        # The abandoned thread outlives these patches; the query above can only ever raise.
        with pytest.raises(KobesimError, match=f"{message}.*--ra --dec"):
            resolve_names(["HD 1"], timeout_s=0.5)
