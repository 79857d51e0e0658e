"""Coefficients of variation by year and age, from a CSV file."""

import numpy as np

from mse.data.readers.layouts import table_from
from mse.data.readers.spreadsheets import read_csv
from mse.data.stock import Stock
from mse.errors import InputError, SettingError
from mse.notes import Note, info
from mse.numerics.batch import Floats
from mse.resampling.config import MAX_CV, WhereKeys
from mse.spans import describe


def cv_table(key: str, rule: WhereKeys, stock: Stock, years: range, ages: range, notes: list[Note]) -> Floats:
    """Return the CVs in a rule's table, [year, age], with NaN where it has none."""
    if rule.cv_table is None or rule.cv_table not in stock.attachments:
        raise SettingError(f"{key}.cv_table", "a table of CVs needs a real stock in [data]. Give cv instead.")
    table = table_from(read_csv(stock.attachments[rule.cv_table].path, notes), notes)
    values = table.over(years, ages)
    for year, age in np.argwhere(values > MAX_CV)[:1]:
        raise InputError(
            f"{table.where(years[year], ages[age])}: a CV of {values[year, age]:g} is above {MAX_CV}. Write "
            "0.2 for 20%."
        )
    if not (count := int(np.isfinite(values).sum())):
        raise InputError(
            f"{table.source}: the table has no CV for {describe(years)} and ages {describe(ages)}. Check its "
            "year and age labels."
        )
    text = f"{table.name} gives {count:,} CVs for {key}. The CVs of other years and ages are unchanged."
    notes.append(info("cv-table", text))
    return values
