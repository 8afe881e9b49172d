import csv
import io

import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.reports import tables

COLUMNS = {"target": (str, None), "k": (float, "m / s")}


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("HD_1 & 50% #2", r"HD\_1 \& 50\% \#2"),
        (r"\input{x}$^~", r"\textbackslash{}input\{x\}\$\textasciicircum{}\textasciitilde{}"),
        ("[RHG95] 1", "{[}RHG95{]} 1"),
        ("* alf Cen", "{*} alf Cen"),
        ("a<b>|c", r"a\textless{}b\textgreater{}\textbar{}c"),
        ("BD--1\n\n2", "BD-{}-1 2"),
        ("τ Cet, λ Ser, Ω, Η", r"$\tau$ Cet, $\lambda$ Ser, $\Omega$, H"),  # noqa: RUF001
    ],
)
def test_a_name_stays_text_in_latex(name, latex):
    assert tables.latex_escaped(name) == latex


@pytest.mark.parametrize(
    ("value", "error", "rounded"),
    [
        (2.643897, 0.0000183, ("2.643897", "0.000018")),
        (5168.3, 371, ("5170", "370")),
        (17.484, 0.0996, ("17.48", "0.10")),
        (-0.001, 0.12, ("0.00", "0.12")),
        (2454251.249, 9.96, ("2454251", "10")),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, rounded):
    assert tables.to_its_error(value, error) == rounded


@given(st.floats(-1e7, 1e7), st.floats(1e-8, 1e5))
def test_rounding_moves_a_value_by_little_of_its_error(value, error):
    shown, shown_error = map(float, tables.to_its_error(value, error))
    assert abs(shown - value) <= 0.06 * error
    assert shown_error == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize("name", ["#1", "#1 b", 'a "b", c', "=1+1", "τ Cet", "007"])
def test_a_name_comes_back_from_ecsv(name):
    text = tables.ecsv_text(COLUMNS, [{"target": name, "k": None}] * 2, {})
    table = Table.read(text, format="ascii.ecsv")
    assert list(table["target"]) == [name, name]
    assert table["k"].mask.all()


def test_a_name_that_a_spreadsheet_would_run_stays_text():
    text = tables.csv_text(COLUMNS, [{"target": "=1+1", "k": -2.5}])
    assert list(csv.reader(io.StringIO(text)))[1] == ["'=1+1", "-2.5"]
