"""Text for a terminal or a file whose code page lacks some characters, as those of Windows do."""

import codecs
import io
import sys
import unicodedata

_PLAIN = {"≤": "<=", "≥": ">=", "−": "-", "×": "x", "±": "+-", "λ": "lambda", "μ": "mu", "…": "...", "─": "-"}


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Return plain characters for those that cannot be written, or else their codes. None becomes a ?."""
    assert isinstance(error, UnicodeEncodeError)
    spelled = [
        _PLAIN.get(x) or unicodedata.normalize("NFKD", x).encode("ascii", "ignore").decode() or ascii(x)[1:-1]
        for x in error.object[error.start : error.end]
    ]
    return "".join(spelled), error.end


def spell_out_missing_characters() -> None:
    """Set standard output and error to write every character in some readable form."""
    codecs.register_error("mse-spelled", _spelled)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="mse-spelled")
