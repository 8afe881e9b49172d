"""Writing a file so that it is either whole or absent."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kobesim_sched.errors import KobesimError

STAGING_PREFIX = ".kobesim-staging-"


@contextmanager
def staging(folder: Path, purpose: Path) -> Iterator[Path]:
    """A hidden path in `folder`, to be filled and then renamed; whatever is left is removed."""
    staged = folder / f"{STAGING_PREFIX}{secrets.token_hex(8)}"
    try:
        yield staged
    except OSError as error:
        raise KobesimError(
            f"Cannot write {purpose}: {error.strerror or error}. Check the folder, its "
            "permissions and the free space."
        ) from error
    finally:
        with suppress(OSError):
            staged.unlink(missing_ok=True)


def write_synced(path: Path, content: str | bytes) -> None:
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: str | bytes) -> None:
    with staging(path.parent, path) as staged:
        if path.exists() and not path.is_file():
            # A pipe or a device must not be replaced by a file.
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            write_synced(staged, content)
            staged.replace(path)


def safe_file_name(text: str) -> str:
    """A star's name as part of a file's, on any system."""
    kept = "".join(c if c.isalnum() or c in "+-" else "_" for c in text).strip("_-")
    return kept.encode()[:120].decode(errors="ignore") or "star"
