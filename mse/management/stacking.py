"""Runs procedures that differ only in a rule's numbers side by side, in one batch.

Python's overhead for a step of the loop does not depend on the number of columns, so this speeds up a sweep.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.assessment.shortcut import Shortcut
from mse.management.procedure import Procedure
from mse.management.rules import Rule
from mse.management.sweeps import NamedProcedure


def stack_key(named: NamedProcedure, procedure: Procedure) -> str:
    """Return text that is the same for procedures that can be stacked. A user's function is never stacked."""
    if not named.rule.by_column or named.assessment.method == "custom":
        return named.name
    error = procedure.assessment.error if isinstance(procedure.assessment, Shortcut) else None
    rule = named.rule.model_dump(exclude=set(named.rule.by_column))
    return repr((rule, named.assessment, error, named.management))


def stacked(procedures: Sequence[Procedure], replicates: int) -> Procedure:
    """Return one procedure in which each of `procedures` controls the next `replicates` columns."""
    first = procedures[0]
    if len(procedures) == 1:
        return first
    assert isinstance(first.rule, Rule)
    numbers = {
        key: np.repeat([float(getattr(x.rule, key)) for x in procedures], replicates)
        for key in first.rule.by_column
    }
    above = np.repeat(np.array([x.limits_above for x in procedures], dtype=float), replicates)
    return replace(
        first,
        rule=first.rule.model_copy(update=numbers),
        limits_above=None if first.limits_above is None else above,
    )
