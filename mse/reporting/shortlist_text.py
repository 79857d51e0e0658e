"""A run's answer, table and warnings, from its shortlist."""

import numpy as np
import pandas as pd

from mse.performance.criteria import ALL, ICES_RISK, above_risk_limit
from mse.reporting import run_text
from mse.reporting.names import in_a_sentence, rule_meanings
from mse.reporting.shortlist import SMALL_LOSS, TIE, Shortlist
from mse.reporting.words import listed, percent

NOTABLE_FAILURES = 0.01  # share of a procedure's assessments
NOTABLE_COST = 0.005  # share of the main aim that the risk limit costs
_NAMED_CASES = 4


def answer(short: Shortlist) -> list[str]:
    """Return two or three sentences on the procedure to choose, and on what it costs."""
    roles = short.roles
    if not short.fishing.any():
        return ["No procedure lands any fish, so there is none to recommend."]
    if "best" not in roles:
        return [
            f"No procedure that fishes has {_limit(short)}.",
            f"The safest is {_label(short, 'safest')}, with {_risk(short, roles['safest'])}.",
        ]
    if short.choice != roles["best"]:
        knee = f"{_label(short, 'knee', first=True)} is the best compromise"
        lines = [f"{knee}, with {_trade(short, 'knee')} than {_label(short, 'best')}."]
        lines.append(_best(short, "The latter"))
        if "near" in roles:
            lines.append(f"For a smaller loss, {_label(short, 'near')} has {_trade(short, 'near')}.")
        return lines
    lines = [_best(short, _label(short, "best", first=True))]
    if short.risk == "prob3":
        aims = short.values[short.aim][short.fishing]
        cost = 1 - aims[roles["best"]] / aims.max()
        costs = f" The risk limit costs {percent(cost)} of the {short.units[short.aim].word}."
        lines.append(f"Its Prob3 is {_risk(short, roles['best'])}.{costs if cost >= NOTABLE_COST else ''}")
    others = [role for role in ("knee", "near", "steadiest") if roles.get(role, short.choice) != short.choice]
    return lines + [f"In comparison, {_label(short, role)} has {_trade(short, role)}." for role in others[:1]]


def table(short: Shortlist) -> pd.DataFrame:
    """Return the shortlist as text, with each procedure's risk in its worst case."""
    rows, risk = [], short.units[short.risk]
    titles = {
        "best": "Best within the risk limit"
        if short.risk == "prob3"
        else f"Highest {short.units[short.aim].word}",
        "knee": "Best compromise",
        "near": "Steadier, for a small loss",
        "baseline": "Baseline, for comparison",
    }
    for name, roles in short.shown.items():
        row = {"Procedure": short.names[name], "Why": ". ".join(titles.get(x, x.capitalize()) for x in roles)}
        for criterion in filter(None, [short.aim, short.variability, short.other_aim, short.risk]):
            value, unit = short.values[criterion][name], short.units[criterion]
            row[unit.title()] = "undefined" if np.isnan(value) else unit.number(value, value)
        if len(short.cases) > 1:
            worst, _ = short.worst_risk(name)
            row[f"{risk.name}, worst case (%)"] = risk.number(worst, worst)
            if not short.weighted:  # the two columns would be the same
                del row[risk.title()]
        rows.append(row)
    return pd.DataFrame(rows)


def basis(short: Shortlist) -> str:
    """Return sentences on the years, the cases, the SSB limit and the rules of the shortlist."""
    models, cases = short.record["operating_models"], ""
    if len(short.cases) > 1:
        named = f"the cases {listed(short.cases)}" if len(short.cases) <= _NAMED_CASES else ""
        cases = (
            f", {'weighted' if short.weighted else 'averaged'} over {named or f'{len(short.cases)} cases'}"
        )
    has_blim = short.risk == "prob3"
    levels = sorted({model["blim" if has_blim else "collapse_ssb"] for model in models.values()} - {None})
    level = " to ".join(dict.fromkeys(f"{x:,.0f}" for x in (levels[0], levels[-1])))
    shown = short.criteria[short.criteria["procedure"].isin(list(short.shown))]
    lines = [
        f"Figures are for {short.years}{cases}.",
        f"Year 1 is {models[short.cases[0]]['history'][1] + 1}.",
        f"Prob3 is the highest yearly risk that SSB is below Blim, {level} t."
        if has_blim
        else f"A collapse is an SSB below {level} t in any year of the run.",
        *rule_meanings(set(shown["rule"])),
    ]
    if len(short.tied) > 1 and short.choice == short.roles["best"]:
        aim = short.units[short.aim].word
        lines.append(
            f"The choice is the safest of {len(short.tied)} procedures with the same {aim}, within {TIE:.1%}."
        )
    return " ".join(lines)


def warnings(short: Shortlist, events: pd.DataFrame, by_year: pd.DataFrame | None) -> list[str]:
    """Return a sentence on each result that is a reason to doubt the choice."""
    if (name := short.choice) is None:
        return []
    label, risk, lines = in_a_sentence(short.names[name]), short.units[short.risk], []
    worst, case = short.worst_risk(name)
    if above_risk_limit(worst):
        lines.append(f"In case {case} alone, {label} breaks the limit: {risk.word} is {risk.amount(worst)}.")
    if short.risk == "prob3":
        rows = run_text.main_cases(short.criteria).query("procedure == @name and criterion == 'prob3'")
        if above_risk_limit(highest := rows.loc[rows["period"] == ALL, "value"].max()):
            when = ""
            if by_year is not None:
                risks = run_text.main_cases(by_year).query("procedure == @name")
                when = f" in {risks['year'].iloc[risks['value'].argmax()]}"
            lines.append(
                f"Outside {short.years}, the risk under {label} reaches {risk.amount(highest)}{when}."
            )
        if not (bound := short.risk_upper_bound[name]) <= ICES_RISK:
            most = "above 5%" if np.isnan(bound) else f"as high as {risk.amount(bound)} (95% interval)"
            lines.append(f"Prob3 under {label} may be {most}. Use more replicates to be sure.")
    scenario = short.record["scenario"]
    failed = events.query("procedure == @name and event == 'assessment_failed'")["replicate_years"].mean()
    if (share := failed / scenario["replicates"] / scenario["years"]) >= NOTABLE_FAILURES:
        lines.append(f"Under {label}, the assessment fails in {share:.0%} of the years.")
    return lines


def _label(short: Shortlist, role: str, first: bool = False) -> str:
    return in_a_sentence(short.names[short.roles[role]], first)


def _limit(short: Shortlist) -> str:
    return f"a {'Prob3' if short.risk == 'prob3' else 'risk of collapse'} of at most 5%"


def _best(short: Shortlist, label: str) -> str:
    """Return a sentence on the best procedure within the risk limit, which `label` refers to."""
    best, aim, values = short.roles["best"], short.units[short.aim], short.values[short.aim]
    amount = f"{aim.amount(values[best])} in {short.years}"
    lowest = min(short.by_case[short.aim][case, best] for case in short.cases)
    if lowest < (1 - SMALL_LOSS) * values[best]:
        amount += f", or {aim.amount(lowest)} in the poorest case"
    if len(values) == 1:
        return f"{label} has {aim.word} of {amount}, with {_limit(short)}."
    if len(short.allowed) == 1:
        return (
            f"{label} is the only procedure that fishes with {_limit(short)}, and has {aim.word} of {amount}."
        )
    is_limited = short.risk == "prob3" or not short.safe[str(values.idxmax())]
    return f"{label} gives the highest {aim.word}{f' with {_limit(short)}' if is_limited else ''}: {amount}."


def _risk(short: Shortlist, name: str) -> str:
    """Return a procedure's risk as text, with that of its worst case."""
    unit, (worst, case) = short.units[short.risk], short.worst_risk(name)
    if len(short.cases) == 1 or not worst:
        return unit.amount(worst) + " in every case" * (len(short.cases) > 1)
    weighted = f"{unit.amount(short.values[short.risk][name])}, and " if short.weighted else ""
    return f"{weighted}{unit.amount(worst)} in the worst case ({case})"


def _trade(short: Shortlist, role: str) -> str:
    """Return what a procedure loses and gains, as percentages of the best procedure's values."""
    criterion = short.other_aim if role == "knee" else short.variability
    assert criterion
    values, best = (short.values.to_dict("index")[short.roles[x]] for x in (role, "best"))
    unit, new, old = short.units[criterion], values[criterion], best[criterion]
    loss = f"{percent(max(1 - values[short.aim] / best[short.aim], 0))} lower {short.units[short.aim].word}"
    if unit.is_risk:  # a percentage of a small risk would mislead
        return f"{loss} and a {unit.word} of {unit.amount(new)} instead of {unit.amount(old)}"
    change = f"{percent(abs(new / old - 1))} {'lower' if new < old else 'higher'}" if old else "higher"
    return f"{loss} but {change} {unit.word}"
