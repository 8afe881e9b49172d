"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

import charset_normalizer

from kobesim_sched.readers.tables.table import MAX_FILE_BYTES, refusal
from kobesim_sched.readers.values import quoted

# UTF-32 comes first because its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp932",
    "cp949",
    "gbk",
]
_WESTERN = re.compile("[\x00-\x7f\xc0-\xff\xa0¡¿ª°º±²³µ·«»€\u2013\u2014\u2018\u2019\u201c\u201d]*")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_STRAYS_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped. A pipe is read like a file."""
    try:
        if path.is_dir():
            os.scandir(path).close()  # If it cannot be opened, that is the better reason to give.
            raise refusal(path, "this is a folder; name the files in it.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise refusal(path, "there is no such file; check the name.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(path, f"it cannot be read ({cause}); check its name and access.") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise refusal(path, "this gzip file is damaged; get a fresh copy.") from None
    if len(data) > MAX_FILE_BYTES:
        raise refusal(
            path, f"it is over {MAX_FILE_BYTES // 10**6} MB; split it into smaller files."
        )
    return data


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text with Unix line ends, the encoding taken, and a warning if that was a guess."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unicode_without_mark(data)
    if not known and (mended := _utf8_with_strays(data)):
        data, encoding = mended, "utf-8"
    encoding = known or encoding or _code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise refusal(
            path, f"{quoted(encoding)} is not an encoding; give one such as --encoding cp1252."
        ) from None
    except ValueError as error:
        if not known and _CONTROL.search(data.decode("latin-1")):
            text = "\x00"
        else:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            message = f"this is not {encoding} text; save it as UTF-8, or give its --encoding."
            raise refusal(path, message, line) from None
    # DOS programs end a file with Ctrl-Z.
    text = _INVISIBLE.sub("", text).rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        raise refusal(
            path,
            "a control character shows that this is not plain text, FITS or xlsx; "
            "save it as CSV, or give its --encoding.",
            text.count("\n", 0, control.start()) + 1,
        )
    return text, encoding, [] if known else [_guess_warning(text, encoding)]


def _unicode_without_mark(data: bytes) -> str | None:
    opening = data[:2000]
    if opening[1::2].count(0) > len(opening) / 3 and opening[0::2].count(0) < len(opening) / 20:
        return "utf-16-le"
    if opening[0::2].count(0) > len(opening) / 3 and opening[1::2].count(0) < len(opening) / 20:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _utf8_with_strays(data: bytes) -> bytes | None:
    """UTF-8 that a Windows program added a few letters to, with those letters mended."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text, endpos=1_000_000))
    if len(re.findall("[\xa0-\u017f\u2010-\u2212]", text[:1_000_000])) < strays:
        return None
    return text.translate(_STRAYS_AS_WESTERN).encode("utf-8")


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line[:500] for line in data.splitlines() if not line.isascii()][:200])
    # A table has too few accents for statistics, so Western text that reads well is taken as is.
    western = sample.decode("cp1252", errors="replace")
    if _WESTERN.fullmatch(western) and not re.search("[\xc0-\xff]{3}|[a-z][\xa0¡][a-z]", western):
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _guess_warning(text: str, encoding: str) -> str:
    foreign = re.search(r"[^\x00-\x7f]", text)
    at = foreign.start() if foreign else 0
    line = text.count("\n", 0, at) + 1
    taken = "a mix of UTF-8 and cp1252" if encoding == "utf-8" else encoding
    example = quoted(" ".join(text[max(at - 12, 0) : at + 12].split()))
    return (
        f"The file is not valid UTF-8 and was read as {taken} (line {line}: {example}); "
        "if that looks wrong, give --encoding."
    )
