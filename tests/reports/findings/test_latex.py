"""The LaTeX tables, compiled by pdflatex."""

import re
import shutil
import subprocess

import pytest

from kobesim_sched import DetectionLimits, ListedPlanet, PlanetTable, StarLimits

PAGE_MM = 184  # the width of the text in A&A
NAMES = [
    "\u03f5 Eri",
    "π⁴ Ori",
    "HD 219134 W",
    "Gaia DR3 5853498713190525696",
    "[R] *a_&%$#{}",
    '\\~^<>|"`--',
    "BD\u221215°6290",
    "Ñandú ąðþ ά ϝ µ₂ 北極星 ★ \u2033\u200b",
    "".join(map(chr, range(0xA1, 0xC8))),
    "".join(map(chr, range(0x3B1, 0x3CA))),
]
# Each value has as many digits as a real one could.
WIDEST = {
    "period": (12.643893, 0.000018),
    "k": (1217.32, 0.35),
    "e": (0.1602, 0.0021),
    "t_conj": (2460251.249, 0.0012),
    "msini_earth": (3121.42, 9.1),
    "a_au": (0.02852, 0.00047),
}


def width_mm(text, folder):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed; Debian has it in texlive-latex-base")
    (folder / "table.tex").write_text(text, encoding="utf-8")
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\sbox0{\input{table}}"
        r"\typeout{WIDTH=\the\wd0}\usebox0\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    return float(re.search(r"WIDTH=([\d.]+)pt", run.stdout)[1]) * 25.4 / 72.27


@pytest.mark.parametrize(
    ("looser", "period"),
    [(1, "12.643893(18)"), (10, "12.64389(18)"), (100, r"12.6439{\pm}0.0018"), (1e3, "12.644")],
)
def test_the_planets_table_compiles_and_fits_a_journals_page(tmp_path, looser, period):
    fields = dict.fromkeys(ListedPlanet._fields) | {"omega_deg": 250.12, "omega_err_deg": 0.82}
    for name, (value, error) in WIDEST.items():
        fields |= {name: value, f"{name}_err": error * looser}
    fields |= {"kind": "candidate", "pinned": True, "ln_b": 1174.4, "zone_place": "too cold"}
    planets = [ListedPlanet(**fields | {"target": name}) for name in NAMES]
    table = PlanetTable(night="2020-12-20", planets=planets, warnings=[])
    assert period in table.render("latex")
    assert 120 < width_mm(table.render("latex"), tmp_path) <= PAGE_MM


@pytest.mark.parametrize("names", [NAMES, NAMES[:1]])
def test_the_limits_tables_compile_and_fit(tmp_path, names):
    fields = dict.fromkeys(StarLimits._fields, (1234.5,)) | {"habitable_period": [10.5, 110.5]}
    fields |= {"n_epochs": 1000, "habitable_msini50": 0.5, "habitable_msini90": 10, "warnings": []}
    stars = [StarLimits(**fields | {"name": name}) for name in names]
    limits = DetectionLimits(name="survey", targets=stars, completeness=None, ruled_out=[])
    assert 40 < width_mm(limits.render("latex"), tmp_path) <= PAGE_MM
