"""Files that hold data but cannot be read: other programs' inputs, and other files of numbers."""

import re
from pathlib import Path

from mse.data.readers.numerals import is_number
from mse.data.readers.text import read_start

_MARKS = {  # near the start of a file
    "ASAP": re.compile(r"^#\s*ASAP\s+VERSION", re.IGNORECASE | re.MULTILINE),
    "NOAA's VPA/ADAPT": re.compile(r"^\s*VPA(/ADAPT V| Version)|model = 'VPA Version", re.MULTILINE),
    "SMS": re.compile(r"^#\s*sms\.dat", re.IGNORECASE | re.MULTILINE),
}
_SMS_NAMES = {
    "sms.dat",
    "fleet_info.dat",
    *(f"{x}.in" for x in ("canum", "weca", "west", "natmor", "propmat", "fleet_catch")),
}
_BINARY = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".rds", ".rdata", ".rda")
_NOT_DATA = (".toml", ".md", ".json", ".html", ".r", ".rmd", ".py", ".log", ".cfg", ".pdf", ".svg")
_LEAST_ROWS = 3
ADVICE = (
    "That format cannot be read. Save its tables as CSV files; `mse convert synthetic-stock` writes examples."
)


def program_of(path: Path) -> str | None:
    """Return the name of the other program that a file was made for, or None."""
    start = read_start(path)[:500]
    marked = (name for name, mark in _MARKS.items() if mark.search(start))
    return next(marked, "SMS" if path.name.lower() in _SMS_NAMES else None)


def holds_data(path: Path) -> bool:
    """Return whether a file is a workbook, an R file, or text with some rows of numbers."""
    if path.suffix.lower() in (*_BINARY, *_NOT_DATA):
        return path.suffix.lower() in _BINARY
    text = read_start(path)
    rows = (re.findall(r'[^\s,;"]+', line) for line in text.splitlines())
    numeric = sum(2 * sum(map(is_number, words)) >= len(words) > 0 for words in rows)
    return "\0" not in text and (numeric >= _LEAST_ROWS or program_of(path) is not None)


def programs_among(files: list[Path]) -> str:
    """Return sentences that name the files of other programs, or an empty string."""
    by_program: dict[str, list[str]] = {}
    for file in files:
        if program := program_of(file):
            by_program.setdefault(program, []).append(file.name)
    named = [
        f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} made for {program}."
        for program, names in by_program.items()
    ]
    return " ".join(["", *named, ADVICE]) if named else ""
