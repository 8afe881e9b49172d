"""Writing a file so that it is either whole or absent, and never in place of an input."""

import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kobesim_sched.errors import KobesimError

STAGING_PREFIX = ".kobesim-staging-"
_ABANDONED_AFTER_S = 3600
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d", re.IGNORECASE)


@contextmanager
def writing(purpose: Path) -> Iterator[None]:
    """Within this, an error of the system becomes a refusal that names the file or folder."""
    try:
        yield
    except OSError as error:
        raise KobesimError(
            f"Cannot write {purpose}: {error.strerror or error}. Check the folder, its "
            "permissions and the free space, and that no other program has it open."
        ) from error


@contextmanager
def staging(folder: Path, purpose: Path) -> Iterator[Path]:
    """A hidden path in `folder`, to be filled and then renamed; whatever is left is removed."""
    staged = folder / f"{STAGING_PREFIX}{secrets.token_hex(8)}"
    try:
        with writing(purpose):
            yield staged
    finally:
        with suppress(OSError):
            staged.unlink(missing_ok=True)


def clear_abandoned(folder: Path) -> None:
    """Remove the staging files that killed commands left in a survey's folders.

    A recent one may belong to a command that is still running, so it stays.
    """
    # Not the whole tree: a survey's folder may also hold years of spectra.
    for within in ("", "*/", "cache/*/"):
        for leftover in folder.glob(f"{within}{STAGING_PREFIX}*"):
            with suppress(OSError):
                if leftover.stat().st_mtime < time.time() - _ABANDONED_AFTER_S:
                    leftover.unlink()


def write_synced(path: Path, content: str | bytes) -> None:
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: str | bytes) -> None:
    write_together({path: content})


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. None appears until all of them have been written."""
    with ExitStack() as stack:
        ready = {}
        for path, content in contents.items():
            staged = stack.enter_context(staging(path.parent, path))
            if path.exists() and not path.is_file():
                # A pipe or a device must not be replaced by a file.
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            else:
                write_synced(staged, content)
                ready[staged] = path
        for staged, path in ready.items():
            staged.replace(path)


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse to write over a file that the result was read from, or over one of a survey's own."""
    read = [path for path in inputs if path and path.is_file()]
    for path in (path for path in outputs if path and path.is_file()):
        if any(map(path.samefile, read)):
            raise KobesimError(f"{path} is a file that this result is read from; write to another.")
        real = path.resolve()
        kept = (
            real.parent.name in ("queues", "backups") and (real.parents[1] / "survey.toml").exists()
        )
        if kept or real.name in ("ledger.db", "survey.toml"):
            raise KobesimError(f"{path} is one of the survey's own files; write to another.")


def safe_file_name(text: str) -> str:
    """A star's name as part of a file's, on any system."""
    kept = "".join(c if c.isalnum() or c in "+-" else "_" for c in text).strip("_-")
    if _WINDOWS_DEVICE.fullmatch(kept):
        kept += "_"
    return kept.encode()[:120].decode(errors="ignore") or "star"


def real_path(path: Path) -> Path:
    """Like `Path.resolve`, which would raise for a link that leads to itself."""
    return Path(os.path.realpath(path))
