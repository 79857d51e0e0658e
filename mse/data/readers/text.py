"""Reading text files, in the encodings and line ends that editors and spreadsheets use."""

import codecs
from pathlib import Path

from mse.errors import InputError
from mse.limits import MAX_CELLS, MAX_MEGABYTES
from mse.notes import Note, info

_START = 2**15  # bytes
_CODE_PAGES = {"windows-1252": "Windows-1252", "cp850": "DOS code page 850"}
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, or raise an InputError if the file is unreadable or too large."""
    try:
        with path.open("rb") as file:
            check_size(path, path.stat().st_size)
            raw = file.read(MAX_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}. Check the path.") from None
    check_size(path, len(raw))  # a pipe has no size until it is read
    return raw


def check_size(path: Path, size: int) -> None:
    """Refuse a file whose `size`, in bytes, is above the limit."""
    if size > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"{path}: the file holds more than the limit of {MAX_MEGABYTES} MB. Check that it is the right "
            "file."
        )


def read_start(path: Path) -> str:
    """Return enough text to tell a file's kind, or "" if the file cannot be read."""
    try:
        with path.open("rb") as file:
            raw = file.read(_START)
    except OSError:
        return ""
    text = _with_line_feeds(raw.decode(_marked(raw) or "utf-8", errors="replace"))
    return text.rpartition("\n")[0] if len(raw) == _START else text


def read_text(path: Path, notes: list[Note]) -> str:
    """Return a file's text with line feeds as line ends. A guessed encoding is noted."""
    raw = read_bytes(path)
    marked = _marked(raw)
    for encoding in [marked] if marked else ["utf-8", *_CODE_PAGES]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        if encoding in _CODE_PAGES:
            notes.append(
                info("encoding", f"{path.name} is not UTF-8, and was read as {_CODE_PAGES[encoding]}.")
            )
        return _with_line_feeds(text)
    raise InputError(f"{path}: the file is not text in a known encoding. Save it as plain text in UTF-8.")


def check_cells(path: Path, text: str, separators: str) -> None:
    """Refuse text with too many cells, by counting separators before the text is split."""
    if sum(map(text.count, f"\n{separators}")) > MAX_CELLS:
        raise InputError(
            f"{path}: the file has more than the limit of {MAX_CELLS:,} cells. Check that it is the right "
            "file."
        )


def _marked(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or None."""
    return next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None)


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS's end-of-file mark
