"""Builds a procedure from its keys, and checks the keys against the stock."""

from collections.abc import Sequence

from mse.assessment.methods import Context, build_assessment
from mse.data.stock import MIN_YEARS, Stock
from mse.errors import SettingError
from mse.management.custom import Custom
from mse.management.procedure import Procedure
from mse.management.rules import NoFishing
from mse.management.sweeps import NamedProcedure
from mse.notes import Note, info, warning
from mse.plugins.loading import Plugins


def assemble(
    named: NamedProcedure,
    stock: Stock,
    plugins: Plugins,
    notes: list[Note],
    truth_methods: Sequence[str] = (),
) -> Procedure:
    """Return the procedure for the loop. Keys that would have no effect add a warning to `notes`."""
    management, key = named.management, named.key("management")
    first_years = len(stock.years) - management.data_lag + 1
    if first_years < MIN_YEARS:
        raise SettingError(
            f"{key}.data_lag",
            f"the first assessment would have fewer than {MIN_YEARS} years of data. Use a shorter lag.",
        )
    limits_above = (
        getattr(named.rule, "btrigger", None)
        if management.limits_above == "btrigger"
        else management.limits_above
    )
    if management.limits_above == "btrigger" and limits_above is None and management.limits_change:
        raise SettingError(
            f"{key}.limits_above", f"{named.name} has no btrigger. Set this key to an SSB in tonnes, or to 0."
        )
    for name in "reference_years", "biology_years", "recruitment_skip":
        if (getattr(management, name) or 0) > first_years - (name == "recruitment_skip"):
            raise SettingError(
                f"{key}.{name}", f"the first assessment has only {first_years} years. Give fewer years."
            )
    if stock.missing_catch is not None and stock.missing_catch[first_years - 1].all():
        raise SettingError(
            "data.years",
            f"the first decision needs the catch of {stock.years[first_years - 1]}, which is missing. End "
            "the data earlier.",
        )
    notes += _management_notes(named)
    context = Context(stock, named.key("assessment"), plugins, notes, truth_methods)
    assessment = build_assessment(named.assessment, context)
    try:
        return Procedure(assessment, named.rule.advisor(stock, management, plugins), management, limits_above)
    except SettingError as error:
        table, _, name = error.key.rpartition(".")
        raise SettingError(f"{key if table else named.place}.{name}", error.problem) from None


def _management_notes(named: NamedProcedure) -> list[Note]:
    """Return notes on keys that have no effect, on limits that delay a closure, and on the initial TAC."""
    keys = named.management
    uses_last_tac = named.rule.uses_last_tac or any(
        [keys.management_lag, keys.limits_change, keys.banking, keys.borrowing]
    )
    no_effect = {
        "limits_above has no effect without max_increase or max_decrease": keys.limits_above
        and not keys.limits_change,
        "skipped_years has no effect with an interval of 1": keys.skipped_years == "predict"
        and keys.interval == 1,
        "weights_mean has no effect with biology_years = 1": keys.weights_mean and keys.biology_years == 1,
        "intermediate_year has no effect without a lag": keys.intermediate_year != "tac" and not keys.lagged,
        "initial_tac has no effect without a management_lag or limits on change": (
            keys.initial_tac is not None and not uses_last_tac and not isinstance(named.rule, Custom)
        ),
    }
    notes = [warning("no-effect", f"management.{text}.") for text, applies in no_effect.items() if applies]
    if isinstance(named.rule, NoFishing) and (keys.max_decrease is not None or keys.min_tac):
        text = f"the limits in [management] prevent {named.name} from closing the fishery immediately."
        notes.append(warning("closure-limited", text))
    if keys.initial_tac is None and uses_last_tac:
        text = "Until the first decision, the TAC is the last recorded landings. See management.initial_tac."
        notes.append(info("initial-tac", text))
    return notes
