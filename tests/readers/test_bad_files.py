import gzip
import io
import zipfile

import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.readers.tables import decoding
from kobesim_sched.readers.tables.layouts import spreadsheet
from kobesim_sched.readers.tables.table import MAX_ROWS
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import read_velocities

READERS = (read_velocities, read_targets, read_nights)


def assert_refused(path, message=";"):
    for read in READERS:
        with pytest.raises(KobesimError, match=message) as refusal:
            read(path)
        assert str(refusal.value).startswith(str(path))
        assert "\n" not in str(refusal.value)


def test_missing_files_and_folders(tmp_path):
    assert_refused(tmp_path / "absent", "no such file")
    assert_refused(tmp_path, "folder")


@pytest.mark.parametrize(
    "content",
    [
        *(
            b"",
            b"\n \n",
            b"# nothing\n",
            b"\xff\xfe",
            bytes(range(256)),
            b"\xff\xfea",
            b"\x1f\x8bx",
        ),
        *(b"\xd0\xcf\x11\xe0x", b"<html>404</html>", b'{"a": 1}', b"# %ECSV 1.0\n# ---\n# [\n"),
        *(b"Byte-by-byte Description\n", b'<VOTABLE><STREAM href="rows.bin"/></VOTABLE>'),
        pytest.param(b"x" * 200_000, id="one long line"),
    ],
)
def test_junk(write, content):
    assert_refused(write(content))


def test_truncated_files(write, workbook):
    assert_refused(write(workbook(a=[["name"], ["HD 1"]]).read_bytes()[:-100]), "xlsx")
    for kind in ("fits", "votable"):
        whole = io.BytesIO()
        Table({"bjd": range(2000), "rv": range(2000)}).write(whole, format=kind)
        assert_refused(write(whole.getvalue()[:9000]), "cut short")


def test_limits(write, monkeypatch):
    assert_refused(write("1\n" * (MAX_ROWS + 2)), "500,000 rows")
    assert_refused(write("1," * 3000), "2,000 columns")
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 10**6)
    monkeypatch.setattr(spreadsheet, "_MAX_UNPACKED_BYTES", 10**6)
    large, packed = b"0" * 2 * 10**6, io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", large)
    for content in (large, gzip.compress(large), packed.getvalue()):
        assert_refused(write(content), "over 1 MB")


def test_a_code_page_is_named_and_can_be_overruled(write):
    guessed = read_targets(write("Ñandú 1\n".encode("cp1252")))
    assert guessed.rows[0].name == "Ñandú 1"
    assert "cp1252" in guessed.warnings[0]
    path = write("Звезда 1\n".encode("koi8-r"))
    assert read_targets(path, "koi8-r").rows[0].name == "Звезда 1"
    for wrong in ("utf-8", "nonsense", "hex"):
        with pytest.raises(KobesimError, match="--encoding"):
            read_targets(path, wrong)


def test_a_stray_byte_does_not_spoil_utf8(write):
    found = read_targets(write("Ñandú 1\n".encode() + "Peña 2\n".encode("cp1252")))
    assert [row.name for row in found.rows] == ["Ñandú 1", "Peña 2"]
    assert "--encoding" in found.warnings[0]


PIECES = [
    *("name", "ra", "dec", "bjd", "rv", "err", "date", "start", "hours", "(km/s)", "deg", "HD 1"),
    *("2459311.5", "59311", "1,5", "-3", "1e999", "nan", "2021-04-06", "16:30:00", "ñ", "²", "---"),
    *',,,;;\t\t  \n\n\n\n"#|\\',
]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_is_read_or_refused_in_one_line(write, text):
    path = write(text)
    for read in READERS:
        try:
            assert read(path).understood
        except KobesimError as error:
            assert str(error).startswith(str(path))
            assert "\n" not in str(error)
