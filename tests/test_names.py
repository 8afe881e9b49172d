import pytest
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name, names_in_file_name, star_key


@pytest.mark.parametrize(
    ("typed", "stored"),
    [(" HD\u00a0 147379\t", "HD 147379"), ("N\u0303u", "Ñu"), ('=a|"b"', '=a|"b"')],
)
def test_names_are_tidied_but_kept(typed, stored):
    assert clean_name(typed) == stored


@pytest.mark.parametrize("name", ["", " \u00a0", "x" * 101, "a\x1b[0m", "a\nb", "a\udcff"])
def test_unusable_names_are_refused(name):
    with pytest.raises(KobesimError, match="name"):
        clean_name(name)


STARS = [
    ("HD 147379", "hd147379", "HD_147379", "HD-147379"),
    ("Gl 687", "GJ687", "Gliese 687", "gl_687"),
    ("G 205-28", "G205-028"),
    ("BD+10 123", "BD +10°123", "bd+10_123"),
    ("BD-10 123", "BD \u221210 123"),
    ("BD+101 23",),
    ("GJ 1.1",),
    ("GJ 11",),
    ("GJ 1 1",),
    ("HD38A", "HD 38 A"),
    ("HD38",),
    ("KOI-1 23",),
    ("KOI-12 3",),
    ("KOI-1.01",),
    ("KOI-1.1",),
    ("14 Her", "14Her", "* 14 Her"),
    ("Barnard's Star", "barnards_star"),
    ("J0123+456",),
    ("J0123-456",),
]


def test_spellings_share_a_key_and_stars_do_not():
    keys = [{star_key(name) for name in spellings} for spellings in STARS]
    assert all(len(each) == 1 for each in keys)
    assert len(set.union(*keys)) == len(STARS)


@given(
    st.lists(st.integers(1, 999), min_size=2, max_size=2), st.integers(1, 999), st.integers(1, 999)
)
def test_keys_keep_numbers_apart(first, zone, number):
    same = star_key("LP {}-{}".format(*first)) == star_key(f"lp{zone} {number}")
    assert same == (first == [zone, number])


@pytest.mark.parametrize(
    ("file", "star", "not_this"),
    [
        ("GL687_KECK.vels", "GJ 687", "KECK"),
        ("HD 147379.rvc.dat", "HD147379", "HD"),
        ("KOBE-12_RVs.dat", "KOBE 12", "KOBE"),
        ("14Her_1_KECK.vels", "14 Her", "1"),
        ("G205-028_KECK.vels", "G 205-28", "G205"),
        ("HD38_B.txt", "HD38B", "HD38"),
        ("HD38.B.txt", "HD38B", "HD38"),
        ("GJ 15 A.csv", "GJ15A", "GJ 15"),
        ("GJ1.1_harps.rdb", "GJ 1.1", "GJ 1"),
        ("BD+10_2021.dat", "BD+10 2021", "BD+10"),
        ("rvs_toi141.dat", "TOI-141", "141"),
        ("CARMENES_GJ_436_2021.csv", "GJ 436", "2021"),
        ("HD38 (1).csv", "HD 38", "1"),
    ],
)
def test_file_names(file, star, not_this):
    names = names_in_file_name(f"/data/{file}")
    keys = [star_key(name) for name in names]
    assert star_key(star) in keys
    assert star_key(not_this) not in keys
    assert names == sorted(names, key=len, reverse=True)


def test_each_survey_file_finds_its_own_star(shared_data):
    lines = (shared_data / "survey/targets.csv").read_text().splitlines()[1:]
    known = {star_key(name): name for name in (line.split(",")[0] for line in lines)}
    assert len(known) == 113
    for path in (shared_data / "survey/rv").iterdir():
        found = [known[key] for key in map(star_key, names_in_file_name(path)) if key in known]
        assert found == [path.name.removesuffix("_KECK.vels")]
