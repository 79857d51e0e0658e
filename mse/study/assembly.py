"""A candidate's keys, checked against a stock and put together as a procedure."""

from functools import partial

import numpy as np

from mse.data.stock import MIN_YEARS, Stock
from mse.data.tuning import place_of
from mse.errors import SettingError
from mse.management import rules
from mse.management.custom import CustomAssessment, CustomRule
from mse.management.estimators import Estimator, Shortcut
from mse.management.limits import Limits
from mse.management.managers import Procedure, Timing
from mse.study.plugins import Plugins
from mse.study.procedures import Candidate
from mse.study.settings import assessment_settings

_OWN_KEYS = {"shortcut": ("log_bias", "log_sd", "autocorrelation"), "custom": ("function",)}


def assemble(each: Candidate, stock: Stock, plugins: Plugins, notes: list[str]) -> Procedure:
    given, key = each.management, each.key("management")
    if len(stock.years) - given.data_lag + 1 < MIN_YEARS:
        raise SettingError(
            f"{key}.data_lag", f"it leaves under {MIN_YEARS} years for the first assessment. Lower it."
        )
    above = each.values.get("btrigger") if given.limits_above == "btrigger" else given.limits_above
    limited = given.max_increase is not None or given.max_decrease is not None
    if given.limits_above == "btrigger" and above is None and limited:
        raise SettingError(
            f"{key}.limits_above", f"{each.name} has no btrigger. Give it an SSB in tonnes, or 0."
        )
    if given.limits_above and not limited:
        notes.append("Warning: management.limits_above has no effect without max_increase or max_decrease.")
    if given.skipped_years == "predict" and given.interval == 1:
        notes.append("Warning: management.skipped_years has no effect with an interval of 1.")
    if each.rule == "no-fishing" and (given.max_decrease is not None or given.min_tac):
        notes.append(
            f"Warning: the limits in [management] keep {each.name} from closing the fishery at once."
        )
    if given.intermediate_year != "tac" and given.data_lag + given.management_lag == 1:
        notes.append("Warning: management.intermediate_year has no effect without a lag.")
    uses_last = (
        given.management_lag
        or limited
        or given.banking
        or given.borrowing
        or each.rule in ("two-over-three", "hold-tac")
    )
    if given.initial_tac is not None and not uses_last and each.rule != "custom":
        notes.append(
            "Warning: management.initial_tac has no effect without a management_lag or limits on change."
        )
    if given.initial_tac is None and uses_last:
        notes.append(
            "Until the first decision, the TAC is the last landings seen. See management.initial_tac."
        )
    return Procedure(
        assessment=_estimator(each, stock, plugins, notes),
        rule=_rule(each, stock, plugins),
        timing=Timing(given.data_lag, given.management_lag, given.interval, given.skipped_years == "predict"),
        limits=Limits(given.max_increase, given.max_decrease, above, given.min_tac, given.max_tac),
        take_tac=given.intermediate_year == "tac",
        recruitment_years=given.recruitment_years or 0,
        initial_tac=given.initial_tac,
        banking=given.banking,
        borrowing=given.borrowing,
    )


def _estimator(each: Candidate, stock: Stock, plugins: Plugins, notes: list[str]) -> Estimator:
    """What a shortcut is not given is NaN, until it is calibrated."""
    given, key = each.assessment, each.key("assessment")
    for method, names in _OWN_KEYS.items():
        if given.method != method and (idle := [x for x in names if getattr(given, x) is not None]):
            notes.append(f"Warning: with {given.method}, these have no effect: {', '.join(idle)}.")
    if given.method == "perfect":
        return Shortcut(perfect=True)
    if given.method == "shortcut":
        missing = np.nan if given.log_sd is None else 0.0
        bias, sd, correlation = (
            missing if x is None else x for x in (given.log_bias, given.log_sd, given.autocorrelation)
        )
        return Shortcut(bias, sd, correlation)
    if given.method == "custom":
        return CustomAssessment(plugins.named(given.function or "", f"{key}.function"))
    return assessment_settings(stock, given, key, notes)


def _rule(each: Candidate, stock: Stock, plugins: Plugins) -> rules.Rule:
    values, named = each.values, rules.RULES
    match each.rule:
        case "composite" if "weights" in values:
            return rules.Mixture(tuple((named[name], x) for name, x in values["weights"].items() if x))
        case "composite":
            return rules.Composite(named[values["target"]], values["lambda"])
        case "fixed-f":
            return partial(rules.fixed_f, **values)
        case "fixed-catch":
            return partial(rules.fixed_catch, **values)
        case "spr":
            return partial(rules.spr, **values)
        case "hockey-stick":
            return partial(rules.hockey_stick, **values)
        case "hold-tac":
            return partial(
                rules.hold_tac,
                target=named[values["target"]],
                risk_limits=values["risk_limits"],
                cv=values["cv"],
            )
        case "two-over-three":
            return partial(rules.two_over_three, fleet=_index(each, stock))
        case "custom":
            return CustomRule(plugins.named(values["function"], f"{each.place}.function"), each.parameters)
    return named[each.rule]


def _index(each: Candidate, stock: Stock) -> int:
    key, given = f"{each.place}.index", each.management
    fleet = place_of(each.values["index"], stock.tuning.fleets, key, "the tuning data in use")
    schedule = stock.tuning.schedules[fleet]
    if schedule is None or schedule.interval > 1 or len(stock.years) - given.data_lag < 4:
        raise SettingError(
            key, "the rule needs five years of data, and a yearly fleet that has not ended. Choose another."
        )
    if given.skipped_years == "predict" and given.interval > 1:
        raise SettingError(
            f"{each.key('management')}.skipped_years", 'an index cannot be predicted. Use "hold".'
        )
    return fleet
