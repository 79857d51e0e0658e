"""One source of a table or of fleets: a file, a sheet or a DataFrame."""

from dataclasses import dataclass
from pathlib import Path

from mse.data.readers import fleet_layouts, ica, layouts, lowestoft, spreadsheets
from mse.data.readers.grids import Grid
from mse.data.tables import DataTable, Fleet
from mse.notes import Note


@dataclass(frozen=True)
class Part:
    """A file, a sheet of a workbook or a DataFrame. Its methods choose the parser."""

    path: Path
    sheet: str | None = None
    is_grid: bool = False  # CSV or a sheet, and not a Lowestoft file
    is_tuning: bool = False
    is_ica: bool = False  # SSB indices, which are read only if they are named
    code: int | None = None  # a Lowestoft table's type
    slot: int | None = None  # its place in an index, from 1
    text: str | None = None  # a DataFrame as CSV

    @property
    def name(self) -> str:
        """The name of the file or sheet, for messages."""
        return self.path.name if self.sheet is None else f"sheet {self.sheet}"

    @property
    def stem(self) -> str:
        """The sheet's name, or the file's name without its suffix."""
        return self.sheet or self.path.stem

    def table(self, notes: list[Note]) -> DataTable:
        """Read the part as a table by year and age."""
        if self.is_grid:
            return layouts.table_from(self.grid(notes), notes)
        return lowestoft.read_table(self.path, notes)

    def fleets(self, notes: list[Note]) -> list[Fleet]:
        """Read the part as tuning fleets."""
        if self.is_grid:
            return fleet_layouts.fleets_from(self.grid(notes), self.stem, notes)
        return (ica.read_ssb_indices if self.is_ica else lowestoft.read_tuning)(self.path, notes)

    def grid(self, notes: list[Note]) -> Grid:
        """Read a CSV file, a sheet or a DataFrame as text."""
        if self.text is not None:
            return spreadsheets.read_frame(self.path, self.text, notes)
        if self.sheet is None:
            return spreadsheets.read_csv(self.path, notes)
        return spreadsheets.read_sheet(self.path, self.sheet, notes)
