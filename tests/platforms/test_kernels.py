"""Compiled kernels follow their source, and survive any state of the folder that keeps them."""

import logging
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from numba.core.config import reload_config

from kobesim_sched.cli import announce_compiling
from kobesim_sched.inference.kepler import velocities
from kobesim_sched.kernels import compiled, store


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kept"))
    return tmp_path / "kept"


@pytest.fixture
def run(caplog):
    """Defines two kernels afresh, as a new process would. Gives the result, and if it compiled."""
    caplog.set_level(logging.INFO, "kobesim_sched.kernels")

    def define_and_call(inner="x + STEP", step=1):
        callee = {"__name__": "callee", "STEP": step}
        exec(f"def inner(x): return {inner}", callee)
        caller = {"__name__": "caller", "inner": compiled(callee["inner"])}
        exec("def outer(x): return 2 * inner(x)", caller)
        caplog.clear()
        return compiled(caller["outer"])(10), "Compiling caller.outer" in caplog.text

    return define_and_call


def test_a_kernel_is_kept_until_a_callee_or_a_constant_changes(run, folder):
    assert run() == (22, True)
    assert run() == (22, False)
    assert run(inner="x - STEP") == (18, True)
    assert run(inner="x - STEP", step=3) == (14, True)
    assert len(list(folder.rglob("*.nbc"))) == 1


def test_a_kernel_from_other_settings_of_numba_is_not_used(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_LOOP_VECTORIZE", "0")
        reload_config()
        run()
    reload_config()
    assert (run(), run()) == ((22, True), (22, False))


@pytest.mark.parametrize("lost", ["an import", "a method"])
def test_a_numba_without_its_private_parts_still_compiles(run, folder, monkeypatch, lost):
    if lost == "an import":
        monkeypatch.setitem(sys.modules, store.__name__, None)
    else:
        monkeypatch.delattr(store.CompileResult, "_reduce")
    assert run()[0] == 22
    assert not list(folder.rglob("*.nbc"))


def test_only_a_file_that_holds_kernels_makes_them_all_compile_again(run, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "PACKAGE", tmp_path)
    uncached = store._digest_of_kernel_files.__wrapped__
    monkeypatch.setattr(store, "_digest_of_kernel_files", uncached)
    (tmp_path / "deep").mkdir()
    run()
    (tmp_path / "deep" / "plain.py").write_text("\ndef plain(): ...")
    assert run() == (22, False)
    (tmp_path / "deep" / "other.py").write_text("\n@compiled\ndef other(): ...")
    assert run() == (22, True)


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:100], lambda data: b"", lambda data: data.replace(b"ELF", b"ELK") + b"."],
    ids=["cut short", "emptied", "garbled"],
)
def test_a_damaged_kernel_is_compiled_again_and_mended(run, folder, damage):
    run()
    (path,) = folder.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert run() == (22, True)
    assert run() == (22, False)


def test_a_read_only_installation_uses_the_users_folder_or_none(run, tmp_path, monkeypatch, caplog):
    # Nothing can be written under a file, even by root, whom permissions do not stop.
    (blocked := tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(store, "PACKAGE", blocked)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "home")
    assert [run(), run()] == [(22, True), (22, False)]
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: blocked)
    assert [run(), run()] == [(22, True), (22, True)]
    assert "NUMBA_CACHE_DIR" in caplog.text


UPGRADED = """
import sys
import numpy as np
from kobesim_sched.kernels import compiled
from kobesim_sched.inference.kepler import _sin_cos
assert "numba" not in sys.modules
print(compiled(lambda: np.full(1, _sin_cos(0.25)[0]))()[0], "numba.np.linalg" in sys.modules)
"""


def test_an_upgrade_in_place_takes_effect_and_a_kept_kernel_loads_without_the_compiler(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(store.PACKAGE, tmp_path / "kobesim_sched", ignore=ignored)
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}

    def sine():
        options = {"cwd": tmp_path, "env": environment, "text": True}
        value, compiler = subprocess.check_output(
            [sys.executable, "-B", "-c", UPGRADED], **options
        ).split()
        return round(float(value), 6), compiler == "True"

    assert [sine(), sine()] == [(1, True), (1, False)]
    kepler = Path(tmp_path, "kobesim_sched", "inference", "kepler.py")
    kepler.write_text(kepler.read_text().replace("return 2 * s * c", "return 4 * s * c"))
    assert sine() == (2, True)


VELOCITIES = """
import numpy as np
from kobesim_sched.inference.kepler import velocities

rng = np.random.default_rng(0)
orbits = rng.uniform(0, 0.6, (20, 2, 4))
print(velocities(rng.uniform(0, 900, 101), orbits, np.ones((20, 2))).tobytes().hex())
"""


def test_the_run_that_compiles_gives_the_same_digits_as_later_ones():
    first, later = (subprocess.check_output([sys.executable, "-c", VELOCITIES]) for _ in range(2))
    assert first == later


def test_one_kernels_options_do_not_leak_into_the_next():
    def power(x, n):
        return x**n

    def reorders(kernel):
        kernel(np.float32(1.5), np.int16(3))  # types for which nothing has been compiled yet
        return any("reassoc" in code for code in kernel._for_python.inspect_llvm().values())

    assert reorders(compiled(power))
    assert not reorders(compiled(power, exact=True))


def test_a_kernel_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(velocities)) is velocities


def test_a_command_says_what_it_compiles_only_on_a_terminal_and_the_library_is_silent(capsys):
    def double(values):
        return 2 * values[0]

    @click.command()
    @click.option("--pipe", is_flag=True)
    @click.pass_context
    def command(ctx, pipe):
        sys.stderr.isatty = lambda: not pipe
        announce_compiling(ctx)
        click.echo(compiled(double)(np.ones(1, dtype="f4" if pipe else "f8")))

    first, second = CliRunner().invoke(command), CliRunner().invoke(command)
    assert first.stdout == second.stdout == "2.0\n"
    assert "compiled once" in first.stderr
    assert "double" in first.stderr
    assert second.stderr == CliRunner().invoke(command, ["--pipe"]).stderr == ""
    assert compiled(double)(np.ones(1, dtype=int)) == 2
    assert capsys.readouterr() == ("", "")
