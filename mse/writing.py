"""Writing files where other programs and other users may be at work, as on Windows and on shared drives."""

import os
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

PAUSES = (0.05, 0.1, 0.25, 0.6, 1.0)  # seconds between tries, for a virus scanner to let go


def check_writable(folder: Path) -> None:
    """Make the folder if needed, and raise an OSError unless a file can be written there.

    On Windows, `tempfile` would try almost for ever in a folder that cannot be written (CPython issue 66305).
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".probe-{secrets.token_hex(8)}"
    os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    with suppress(OSError):
        probe.unlink()


def make_inner_folder(folder: Path) -> None:
    """Make a folder with its parent's permissions, so that the users who share one share both."""
    if not folder.is_dir():
        make_inner_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        with suppress(OSError):  # some drives have no permissions
            folder.chmod(folder.parent.stat().st_mode)


def move(source: Path, target: Path) -> None:
    """Rename a file, in place of any at `target`. A file that is in use is tried for two seconds."""
    make_inner_folder(target.parent)
    for pause in PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def in_use(path: Path, outcome: str = "") -> PermissionError:
    """Return the error for a file that cannot be replaced."""
    text = f"{path} cannot be replaced. If it is open in Excel or another program, close it, and try again."
    return PermissionError(f"{text} If not, check who may write there. {outcome}".strip())


def swap(old: Sequence[tuple[Path, Path]], new: Sequence[tuple[Path, Path]]) -> None:
    """Move the `old` files aside and the `new` in, each from and to. If one is in use, all are put back."""
    done: list[tuple[Path, Path]] = []
    for place, (source, target) in enumerate([*old, *new]):
        try:
            move(source, target)
        except PermissionError as error:
            for back, moved in reversed(done):
                move(moved, back)
            raise in_use(source if place < len(old) else target, "Nothing has been replaced.") from error
        done.append((source, target))
