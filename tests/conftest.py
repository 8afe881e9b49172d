import ipaddress
import os
import shutil
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests run on every core already, and idle threads of the linear algebra would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Real velocities and reference answers, which live beside the checkout."""
    if not SHARED_DATA.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI needs the reference data in {SHARED_DATA}")
        pytest.skip("the reference data (../shared/data) is not beside this checkout")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fails a test that looks up any host but this one, before a packet is sent."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if not _is_local(host):
            pytest.fail(f"the test tried to reach {host}")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


def _is_local(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in (None, "", "localhost", socket.gethostname())


@pytest.fixture(scope="session")
def new_survey(tmp_path_factory):
    """Copying a new survey is much quicker than making one."""
    from helpers import Cli

    runner = Cli(tmp_path_factory.mktemp("new") / "survey")
    runner("init")
    return runner.folder


@pytest.fixture
def cli(tmp_path, new_survey):
    """A new survey at Calar Alto."""
    from helpers import Cli

    return Cli(shutil.copytree(new_survey, tmp_path / "survey"))


@pytest.fixture
def survey(small):
    """The survey of `small`, in Python."""
    from kobesim_sched import Survey

    return Survey(small.folder)


@pytest.fixture
def small(cli):
    """Eight stars that are all up on the night of 2020-12-20."""
    rows = [f"S{n},{20 + 20 * n},{30 + 3 * n},{11 - 0.5 * n},700" for n in range(8)]
    (cli.folder / "stars.csv").write_text("\n".join(["name,ra,dec,vmag,exposure_s", *rows]))
    cli("targets", "import", cli.folder / "stars.csv")
    return cli
