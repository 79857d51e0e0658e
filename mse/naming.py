"""The default name of the results or the scenario that are written for a source."""

from pathlib import Path

_SELF_CONTAINED = (".toml", ".xlsx", ".xlsm", ".rds", ".rdata", ".rda")


def name_of(source: str | Path) -> str:
    """Return the stem of a scenario, workbook or R file, or else the name of the stock's folder.

    An index file takes its folder's name, because the index files of many stocks have the same name.
    """
    path = Path(source).expanduser().resolve()
    if not path.is_file():
        return path.name
    return path.stem if path.suffix.lower() in _SELF_CONTAINED else path.parent.name
