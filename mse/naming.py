"""The name that a source gives to what is written for it."""

from pathlib import Path

_WHOLE_STOCKS = (".toml", ".xlsx", ".xlsm", ".rds", ".rdata", ".rda")


def name_of(source: str | Path) -> str:
    """A scenario's name, or a stock's folder's: index files are often all called the same."""
    path = Path(source).resolve()
    is_index = path.is_file() and path.suffix.lower() not in _WHOLE_STOCKS
    return path.parent.name if is_index else path.stem
