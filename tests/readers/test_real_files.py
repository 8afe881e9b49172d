import json

import numpy as np
import pytest

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import ReadOptions, read_velocities


def test_every_format_is_known_by_its_content(shared_data, write):
    for name, expected in json.loads((shared_data / "formats/expected.json").read_text()).items():
        path = write((shared_data / "formats" / name).read_bytes(), "anonymous")
        options = ReadOptions()
        if "offset cannot be told" in expected["note"]:
            with pytest.raises(KobesimError, match="--time-offset"):
                read_velocities(path)
            options = ReadOptions(time_offset=2454833)
        file = read_velocities(path, options)
        first = [expected[f"first_{column}"] for column in ("bjd", "rv", "rv_err")]
        assert (len(file.rows), file.skipped) == (expected["rows"], []), name
        assert list(file.rows.loc[0, ["bjd", "rv", "rv_err"]]) == pytest.approx(first, abs=1e-6)
        assert file.rows.instrument.nunique(dropna=False) == expected["instruments"], name
        assert any(f"Unit: {expected['file_unit']}" in line for line in file.understood), name


def test_headers_name_the_star_and_junk_is_flagged(shared_data):
    ucles = read_velocities(shared_data / "formats/UCLES_rv_raw.txt")
    assert (ucles.header_target, ucles.rows.instrument[0]) == ("HD 134987", "UCLES")
    assert (
        "Outlier at line 1," in read_velocities(shared_data / "formats/GJ15B.rvc.dat").warnings[0]
    )


def test_the_survey(shared_data):
    total = 0
    for path in (shared_data / "survey/rv").iterdir():
        rows, plain = read_velocities(path).rows, np.loadtxt(path)[:, :5]
        plain[:, 3:][plain[:, 3:] == -1] = np.nan
        np.testing.assert_array_equal(rows[["bjd", "rv", "rv_err", "s_index", "h_alpha"]], plain)
        assert set(rows.instrument) == {None}
        total += len(rows)
    assert total == 6871
    targets = read_targets(shared_data / "survey/targets.csv")
    assert (len(targets.rows), targets.warnings) == (113, [])
    nights = shared_data / "survey/nights.txt"
    assert len(read_nights(nights).nights) == len(np.loadtxt(nights))


def test_evidence_files(shared_data):
    for path in (shared_data / "evidence").glob("*.csv"):
        plain = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2))
        np.testing.assert_array_equal(read_velocities(path).rows[["bjd", "rv", "rv_err"]], plain)


@pytest.mark.parametrize("offset", [None, 0])
def test_times_with_no_zero_need_leave(shared_data, offset):
    path = shared_data / "eprv3/rvs_0001.txt"
    with pytest.raises(KobesimError, match="--time-offset"):
        read_velocities(path, ReadOptions(time_offset=offset))
    file = read_velocities(path, ReadOptions(time_offset=offset, any_time_zero=True))
    assert (file.absolute_times, file.rows.bjd[0]) == (False, 3.5649)
    assert "as they stand" in file.warnings[0]
