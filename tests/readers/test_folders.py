import os
import subprocess
import sys

import pytest

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers import folders
from kobesim_sched.readers.folders import find_series
from kobesim_sched.readers.velocities import read_velocities


def touch(top, *names):
    for name in names:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).touch()


def found(top):
    return [series.path.relative_to(top).as_posix() for series in find_series(top)]


def test_a_serval_run_is_one_series_with_the_files_that_are_read(serval, tmp_path):
    serval(), serval("CARM_NIR/HIP1_nir", "CARM_NIR")
    assert found(tmp_path) == [
        "CARM_NIR/HIP1_nir/HIP1_nir.rvc.dat",
        "CARM_VIS/HIP1_vis/HIP1_vis.rvc.dat",
    ]
    for series in find_series(tmp_path):
        assert set(series.files) == set(read_velocities(series.path).files)


def test_a_run_falls_back_on_its_other_results(serval):
    folder = serval()
    for ending in (".rvc.dat", ".dat", ".srv.dat"):
        assert found(folder) == [f"HIP1_vis{ending}"]
        (folder / f"HIP1_vis{ending}").unlink()
    assert found(folder) == []


def test_by_products_are_passed_over_and_foreign_files_are_not(tmp_path):
    series = [
        "GJ1.2.rvc.dat",
        "GJ1.avc.dat",
        "GJ1.rvc.dat",
        "GJ1.vels",
        "GJ2.avcn.dat",
        "HD3.post.dat",
        "KOBE-001/KOBE-001_RVs.dat",
        "KOBE-001_RVs.fits",
        "S/Iteration_10/RV_step/individual_subInst/full_RVlist_TM_1-10-0.txt",
        "T/merged_subInst/full_RVlist_TM_1-0-0.txt",
        "notes.txt",
    ]
    touch(tmp_path, *series, "GJ1.avcn.dat", "GJ1.post.dat", "GJ9.crx.dat", ".a.csv", ".git/a.csv")
    touch(tmp_path, "a.png", "a.csv~", "~$a.xlsx", "car-20210406T22h30m00s-sci-kobe-vis_A.fits")
    touch(tmp_path, "S/logs/run.txt", "S/Iteration_9/RV_step/merged_subInst/full_RVlist_TM_1.txt")
    touch(
        tmp_path / "S/Iteration_10/RV_step",
        "merged_subInst/full_RVlist_TM_1-10-0.txt",
        "individual_subInst/full_RVlist_TM_1-9-0.txt",
        "individual_subInst/CARMENES/RVs.rdb",
    )
    assert found(tmp_path) == series


def test_links_and_pipes_cannot_stall_the_search(tmp_path):
    touch(tmp_path, "z/a.csv")
    (tmp_path / "latest").symlink_to("z")
    (tmp_path / "z/up").symlink_to(tmp_path)
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "gone.csv").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe.csv")
    assert found(tmp_path) == ["gone.csv", "loop", "z/a.csv"]


def test_a_folder_that_cannot_be_opened_is_reported(tmp_path, monkeypatch):
    touch(tmp_path, "a.csv", "locked/b.csv")
    scandir = os.scandir

    def guarded(path):
        if path.name == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    assert found(tmp_path) == ["a.csv", "locked"]
    with pytest.raises(KobesimError, match=r"locked.*Permission denied"):
        read_velocities(tmp_path / "locked")
    with pytest.raises(KobesimError, match=r"absent.*cannot be opened"):
        find_series(tmp_path / "absent")


@pytest.mark.parametrize("limit", ["MAX_SERIES", "MAX_ENTRIES"])
def test_too_large_a_folder_is_refused(tmp_path, monkeypatch, limit):
    touch(tmp_path, "a.csv", "b.csv", "c.csv")
    monkeypatch.setattr(folders, limit, 2)
    with pytest.raises(KobesimError, match="more than 2"):
        find_series(tmp_path)


def test_the_search_needs_no_heavy_library():
    code = "import sys, kobesim_sched.readers.folders; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
