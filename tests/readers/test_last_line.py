"""A file that a pipeline has not finished writing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.velocities import ReadOptions, read_velocities

UNATTENDED = ReadOptions(unattended=True)
NAMED = "bjd,rv,err,inst\n2459304.4,1.0,1.5,HARPS\n2459305.4,2.0,1.5,HARPS\n"
NUMBERS = "2459303.4 1.0 1.5\n2459304.4 2.0 1.5\n"
RAGGED = "bjd,rv,err,fwhm\n2459304.4,1,1.25,7.1\n2459305.4,2.5,1.75,7.2\n"


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (NUMBERS, "2459306.4 -1.0 1"),
        (NUMBERS, "2459306.4 -1.0 1."),
        (NUMBERS, "2459306.4 -1"),
        (NUMBERS, "24593"),
        (NUMBERS.replace("1.5", "1.5e+00"), "2459306.4 -1.0 1.5"),
        (NAMED, "2459306.4,1.0,1.5,HAR"),
        (NAMED, "2459306.4,1.0,1.5,"),
        (NAMED, "2459306.4,1.0,1"),
    ],
)
def test_a_line_that_is_evidently_cut_short_is_left_out(write, text, last):
    file = read_velocities(write(text + last))
    assert (len(file.rows), file.unfinished) == (2, True)
    assert "cut short" in file.skipped[0]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (NUMBERS, "2459306.4 -1.0 1.6"),
        (NAMED, "2459306.4,1.0,1.5,HIRES"),
        (RAGGED, "2459306.4,1,1.5,7"),
        ("2459303.4 1.0 1.25\n2459304.4 2.0 1.75\n", "2459306.4 -1.0 1.5"),
        (RAGGED, "2459306.4,1,1.5,"),
    ],
)
def test_a_whole_line_needs_no_ending_unless_nobody_is_there(write, text, last):
    path = write(text + last)
    assert (len(read_velocities(path).rows), read_velocities(path).unfinished) == (3, False)
    file = read_velocities(path, UNATTENDED)
    assert (len(file.rows), file.unfinished, len(file.skipped)) == (2, True, 1)


def test_an_only_row_without_its_ending_is_refused(write):
    with pytest.raises(KobesimError, match=r"line 2.*half written"):
        read_velocities(write("bjd,rv,err\n2459306.4,1,1"), UNATTENDED)


@given(cut=st.integers(0, 40), options=st.sampled_from([ReadOptions(), UNATTENDED]))
def test_no_cut_gives_a_wrong_value(write, cut, options):
    rows = [[2459300.40012 + n, -12.25 * n, 10.75 + n] for n in range(4)]
    lines = [f"{bjd:.5f} {rv:.2f} {error:.2f}\r\n" for bjd, rv, error in rows]
    file = read_velocities(write("".join(lines[:3]) + lines[3][:cut]), options)
    read = file.rows[["bjd", "rv", "rv_err"]].to_numpy()
    assert read.tolist() == [pytest.approx(row, abs=1e-6) for row in rows[: max(len(read), 3)]]
