"""Files that configure an assessment. They are read and recorded with the stock's files."""

from pathlib import Path
from typing import NamedTuple

from mse.data.accepted import SavedFit


class Attachment(NamedTuple):
    """A file that a key of [assessment] names."""

    path: Path
    text: str
    saved: SavedFit | None = None  # if the text is the configuration of a saved fit

    @property
    def name(self) -> str:
        """The file's path, for messages."""
        return str(self.path)
