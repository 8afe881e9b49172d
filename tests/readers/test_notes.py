import pytest

from kobesim_sched.readers.targets import read_targets


def notes(path):
    return [row.fields.get("note") for row in read_targets(path).rows]


@pytest.mark.parametrize(
    "heading", ["note", "Notes", "REMARKS", "comment", "Observaciones", "Notes for the observer"]
)
def test_a_note_is_kept_as_one_line_of_text(write, heading):
    text = f'name,{heading}\nA,"NE of a 6"" pair,\n <b>not</b> #2"\nB,\nC,-\nD,=1+1\n'
    assert notes(write(text)) == ['NE of a 6" pair, <b>not</b> #2', None, None, "=1+1"]


@pytest.mark.parametrize(
    "text",
    [
        "TIC ID,TOI,Comments\n1,700.01,V-shaped\n",
        "name,Notes\nA,*\nB,a;12\n",
        "# VizieR Astronomical Server\nname,Remarks\nA,Also in Paper II\n",
    ],
)
def test_a_catalogues_own_comments_are_not_for_the_observer(write, text):
    found = read_targets(write(text))
    assert not any("note" in row.fields for row in found.rows)
    assert any("'observer note'" in line for line in found.understood)


def test_a_note_added_to_a_catalogue_is_read(write):
    for heading in ("note", "observer note"):
        text = f"TOI,Comments,{heading}\n700.01,V-shaped,the brighter\n700.02,,another\n"
        assert notes(write(text)) == ["the brighter"]


def test_a_star_listed_twice_keeps_its_first_note(write):
    found = read_targets(write("name,note\nA,north one\nA,south one\n"))
    assert found.rows[0].fields == {"note": "north one"}
    assert "another was left out" in found.warnings[-1]
