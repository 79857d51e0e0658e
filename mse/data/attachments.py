"""Files that configure an assessment, which are read and recorded with the stock's own."""

from pathlib import Path
from typing import NamedTuple


class Attachment(NamedTuple):
    """A file that a key of [assessment] names."""

    path: Path
    text: str

    @property
    def name(self) -> str:
        """The file, for messages."""
        return str(self.path)
