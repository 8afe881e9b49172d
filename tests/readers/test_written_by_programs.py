"""Tables as astropy and Excel write them."""

from datetime import timedelta

import openpyxl
import pytest
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import read_velocities

TIMES = [2459311.5, 2459312.75, 2459313.25]


@pytest.mark.parametrize("ending", ["ecsv", "fits"])
def test_masked_cells_have_no_value(tmp_path, ending):
    masks = {"rv": [0, 1, 0], "rv_err": [0, 0, 0], "fwhm": [1, 0, 0]}
    columns = {name: MaskedColumn([1.0, 2.0, 3.0], mask=mask) for name, mask in masks.items()}
    Table({"bjd": TIMES} | columns).write(
        path := tmp_path / f"rv.{ending}", serialize_method="data_mask"
    )
    file = read_velocities(path)
    assert (list(file.rows.rv), list(file.rows.fwhm.isna())) == ([1, 3], [True, False])
    assert (len(file.skipped), file.warnings) == (1, [])
    stars = Table({"name": ["A", "B"], "vmag": MaskedColumn([8.0, 9.0], mask=[1, 0])})
    stars.write(path := tmp_path / f"stars.{ending}", serialize_method="data_mask")
    assert [row.fields for row in read_targets(path).rows] == [{}, {"vmag": 9}]


@pytest.mark.parametrize(
    ("ending", "method"), [("fits", "jd1_jd2"), ("ecsv", "jd1_jd2"), ("ecsv", "formatted_value")]
)
@pytest.mark.parametrize("shown_as", ["jd", "mjd"])
def test_a_time_column(tmp_path, ending, method, shown_as):
    times = Time(TIMES, format="jd", scale="tdb")
    times.format = shown_as
    table = Table({"time": times, "rv": [1.0, 2.0, 3.0], "rv_err": [1.5] * 3})
    table.write(path := tmp_path / f"rv.{ending}", serialize_method={Time: method})
    file = read_velocities(path)
    assert (list(file.rows.bjd), file.warnings) == (TIMES, [])


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("style", ["mm:ss.0", "h:mm:ss", "[h]:mm:ss.0"])
def test_an_angle_that_excel_took_for_a_time(tmp_path, epoch, style):
    book, degrees = openpyxl.Workbook(), [67.238833, 24.0, 5.5, -0.5, -47.25]
    book.epoch = epoch
    book.active.append(["name", "ra", "dec"])
    for row, dec in enumerate(degrees, start=2):
        book.active.append([f"HD {row}", 16.5 / 24, timedelta(hours=dec) / timedelta(days=1)])
        book.active.cell(row, 2).number_format = book.active.cell(row, 3).number_format = style
    book.save(tmp_path / "stars.xlsx")
    rows = read_targets(tmp_path / "stars.xlsx").rows
    assert [row.fields["dec_deg"] for row in rows] == pytest.approx(degrees, abs=1e-6)
    assert {row.fields["ra_deg"] for row in rows} == {247.5}


@pytest.mark.parametrize("position", ["16:42.7,14:19.8", "16:16:43,14:19.8", "16:42.7,-07:14:19.8"])
def test_an_angle_that_excel_saved_without_its_first_field_is_refused(write, position):
    with pytest.raises(KobesimError, match=r"line 2.*mm:ss\.0"):
        read_targets(write(f"name,ra,dec\nA,{position}\n"))
    assert (
        read_targets(write("name,ra,dec\nA,16:30.0,+14:30.0\n")).rows[0].fields["dec_deg"] == 14.5
    )
