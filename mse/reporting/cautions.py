"""A result's warnings as they are shown: each once, and the most serious first."""

import re
from collections.abc import Sequence

from mse.notes import Note, capitalised
from mse.reporting.words import listed

_FIRST = (  # these may change the answer
    *("risks-understated", "risks-unmeasured", "first-years-lost", "no-margin", "search-unsettled"),
    *("whole-catch", "blim-chosen", "compare-methods", "mohns-rho"),
    *("options-off-centre", "recruitment-shifted", "recruitment-extrapolated", "forecast-recruits"),
)
_LAST = (  # these are about tidiness
    *("no-effect", "columns-unused", "fleet-count", "override-shadowed", "parameters-unused"),
    *("roles-by-name", "files-unrecognised"),
)


def in_order(notes: Sequence[Note], cases: Sequence[str] = ()) -> list[str]:
    """Return the warnings as sentences. Those that differ only by their case become one."""
    names = "|".join(re.escape(case) for case in sorted(cases, key=len, reverse=True))
    case_of, alike = re.compile(rf"(?<=\bcase) ({names})(?!\w)"), dict[tuple[str, str], list[str]]()
    for note in sorted(
        (x for x in notes if x.level == "warning"), key=lambda x: (x.code in _LAST) - (x.code in _FIRST)
    ):
        parts = case_of.split(note.sentence, maxsplit=1) if cases else [note.sentence]
        alike.setdefault((parts[0], parts[-1] if parts[1:] else ""), []).extend(parts[1:2])
    return [
        capitalised(f"{start}{'s' * (len(named) > 1)} {listed(named)}{end}" if named else start)
        for (start, end), named in alike.items()
    ]
