"""Another assessment method in place of a default method that cannot fit the stock."""

from mse.assessment.methods import DEFAULT_METHOD, FALLBACK_METHODS
from mse.data.accepted import GIVEN
from mse.data.loading import StockData
from mse.errors import InputError, NotAssessable
from mse.notes import Note, warning
from mse.scenario.source import Source
from mse.workflows.single_assessment import assess_once


def with_usable_method(source: Source, notes: list[Note]) -> tuple[Source, StockData | None]:
    """Return the source and its data. If no method is named and the default fails, set another method."""
    scenario, reading_notes = source.scenario, list[Note]()
    files = source.read_stock_data(reading_notes)
    is_default = "method" not in scenario.assessment.model_fields_set
    if files and is_default and scenario.truth.method in (None, GIVEN):
        try:
            assess_once(scenario, files, source.plugins, [])
        except NotAssessable as failure:
            if replacement := _replacement(source, failure, notes):
                return replacement
        except InputError:  # the caller's own fit reports it
            pass
    notes += [*source.notes, *reading_notes]
    return source, files


def read_for_method(source: Source, method: str) -> tuple[Source, StockData | None, list[Note]]:
    """Return the source with another method, the data as read for that method, and the notes on reading."""
    other = source.with_method(method)
    notes = other.notes
    return other, other.read_stock_data(notes), notes


def _replacement(
    source: Source, failure: NotAssessable, notes: list[Note]
) -> tuple[Source, StockData | None] | None:
    """Return the source and data for the first other method that fits. SAM comes last if VPA keys are set."""
    sam, *vpas = FALLBACK_METHODS
    for method in [*vpas, sam] if source.scenario.assessment.sets_a_vpa else FALLBACK_METHODS:
        try:
            other, files, reading_notes = read_for_method(source, method)
            assess_once(other.scenario, files, source.plugins, [])
        except InputError:
            continue
        text = (
            f"{method} is used, because the default method, {DEFAULT_METHOD}, cannot fit this stock: "
            f"{failure.problem} Choose a method with assessment.method, or compare all methods with `mse "
            "assess --compare`."
        )
        notes += [*reading_notes, warning("default-replaced", text)]
        return other, files
    return None
