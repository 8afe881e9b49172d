import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from astropy.table import MaskedColumn, Table
from astroquery.simbad import SimbadClass, conf
from pyvo.dal import DALServiceError, TAPService

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers import simbad
from kobesim_sched.readers.simbad import resolve_names

SKY = {"HD 1": (10.0, -0.5, 1.0, 2.0, 8.5), "GJ 2": (20.0, 5.0, None, None, None)}
SKY["Barnard's star"] = (269.45, 4.69, -801.6, 10362.4, 9.5)


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch):
    monkeypatch.setattr(SimbadClass, "tap", None)
    monkeypatch.setattr(simbad, "_FIRST_PAUSE_S", 0.01)
    simbad._client.cache_clear()
    yield
    simbad._client.cache_clear()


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


def test_the_service_is_asked_about_its_tables_only_once(queries, monkeypatch):
    prepared = []
    monkeypatch.setattr(
        SimbadClass, "add_votable_fields", lambda client, *_: prepared.append(client)
    )
    resolve_names(["HD 1"])
    resolve_names(["GJ 2"])
    assert (len(prepared), len(queries)) == (1, 2)


def test_the_users_row_limit_does_not_cut_the_answer(queries):
    with conf.set_temp("row_limit", 1):
        resolve_names(["HD 1", "GJ 2"])
    assert "TOP" not in queries[0]


@pytest.fixture
def failing(monkeypatch):
    """A service on this computer that answers every request with its `status`."""

    class Failing(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_error(service.status)

        do_POST = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Failing) as server:
        service = TAPService(f"http://127.0.0.1:{server.server_port}/tap")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield service
        server.shutdown()


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    "ask",
    [lambda tap: tap.run_sync("SELECT 1"), lambda tap: tap.capabilities],
    ids=["query", "setup"],
)
def test_a_busy_server_is_asked_again(queries, failing, monkeypatch, status, ask):
    failing.status, answer, tries = status, SimbadClass.query_tap, []

    def twice_busy(*args, **options):
        tries.append(args)
        return ask(failing) if len(tries) <= 2 else answer(*args, **options)

    monkeypatch.setattr(SimbadClass, "query_tap", twice_busy)
    assert resolve_names(["HD 1"])["HD 1"]["vmag"] == 8.5
    assert len(tries) == 3


@pytest.mark.parametrize(("status", "words", "tries"), [(503, "is busy", 2), (400, "be asked", 1)])
def test_only_a_busy_server_is_asked_again_and_only_in_time(
    queries, monkeypatch, status, words, tries
):
    def refuse(*_, **__):
        queries.append(status)
        raise DALServiceError("refused", status)

    monkeypatch.setattr(simbad, "_FIRST_PAUSE_S", 0.4)
    monkeypatch.setattr(SimbadClass, "query_tap", refuse)
    with pytest.raises(KobesimError, match=f"{words}.*--ra --dec"):
        resolve_names(["HD 1"], timeout_s=1.15)
    assert len(queries) == tries
