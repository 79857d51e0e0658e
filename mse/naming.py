"""The name that a source gives to what is written for it."""

from pathlib import Path

_WHOLE_STOCKS = (".toml", ".xlsx", ".xlsm", ".rds", ".rdata", ".rda")


def name_of(source: str | Path) -> str:
    """A scenario's name, or a stock's folder's whole name: index files are often all called the same."""
    path = Path(source).expanduser().resolve()
    if not path.is_file():
        return path.name
    return path.stem if path.suffix.lower() in _WHOLE_STOCKS else path.parent.name
