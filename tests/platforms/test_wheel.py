import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "kobesim_sched"]
FOLDERS = {
    "kobesim_sched": "kobesim_sched",
    "db": "kobesim_sched/db",
    "plugins/kobesim_caha": "kobesim_caha",
}


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo-survey")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    # A package that nobody has listed anywhere must be found too.
    (source / "kobesim_sched" / "sky" / "novel").mkdir()
    (source / "kobesim_sched" / "sky" / "novel" / "__init__.py").touch()
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (path,) = (source / "dist").glob("*.whl")
    with zipfile.ZipFile(path) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(tmp_path / "site")
    assert packed == {
        f"{installed}/{file.relative_to(source / folder).as_posix()}"
        for folder, installed in FOLDERS.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }

    run = {"cwd": tmp_path / "site", "check": True, "capture_output": True}
    subprocess.run([*COMMAND, "init", tmp_path / "survey"], **run)
    listing = [*COMMAND, "--survey", tmp_path / "survey", "targets", "list", "--json"]
    assert json.loads(subprocess.run(listing, **run).stdout) == []
