"""Weights on single observations, from a CSV file or from a tuning file's residual factors."""

import math
import re

import numpy as np

from mse.assessment.state_space.configuration import Configuration
from mse.data.attachments import Attachment
from mse.data.readers.grids import Grid, Row
from mse.data.readers.spreadsheets import read_csv
from mse.data.stock import Stock
from mse.errors import NotAssessable
from mse.notes import Note, info, warning
from mse.numerics.batch import Floats

COLUMNS = ("fleet", "year", "age", "weight")
RECENT = 5  # the number of a series' last values whose median is used for future years


def looks_like_weights(text: str) -> bool:
    """Return whether any line of a text has the headings of a file of weights."""
    return any(set(re.findall("[a-z]+", line)).issuperset(COLUMNS) for line in text.lower().splitlines())


def observation_weights(
    stock: Stock, configuration: Configuration, file: Attachment | None, saved: Floats, notes: list[Note]
) -> Floats:
    """Return the weights, [fleet, year, age], with NaN for none. Two more years follow the stock's.

    `saved` holds the weights of a saved fit, as rows of fleet number, year, age and weight.
    """
    fleets, series, years = configuration.fleets, stock.tuning.series, len(stock.years)
    weights = np.full((len(fleets), years + 2, len(stock.ages)), np.nan)
    if (factor := stock.tuning.residual_factor) is not None:
        weighted_fleets = series.fleet[(factor != 1).any(axis=0)] + 1
        if (factor <= 0).any() or configuration.weight_is_variance[weighted_fleets].any():
            raise NotAssessable(
                "data.tuning",
                "SAM cannot use a residual_factor of 0, or any residual_factor in a fleet that has "
                "fixVarToWeight. Remove the residual_factor.",
            )
        weights[series.fleet + 1, :-1, series.age] = np.where(factor == 1, np.nan, factor**2).T
    for number, year, age, weight in saved.tolist():
        at_age = number <= len(fleets) and fleets[int(number) - 1].biomass < 0
        place = int(number) - 1, int(year) - stock.years.start, int(age) - stock.ages.start if at_age else 0
        if all(0 <= x < size for x, size in zip(place, weights.shape, strict=True)):
            weights[place] = weight
    if file:
        _read(read_csv(file.path, notes), stock, configuration, weights, notes)
    for number, fleet in enumerate(fleets):
        recent = weights[number, fleet.years][-RECENT:]
        for age in np.flatnonzero(np.isfinite(recent).mean(axis=0) > 0.5):
            future = weights[number, years:, age]
            future[np.isnan(future)] = np.nanmedian(recent[:, age])
    return weights


def _read(grid: Grid, stock: Stock, configuration: Configuration, weights: Floats, notes: list[Note]) -> None:
    columns = [column for name in COLUMNS if (column := grid.column(name)) is not None]
    if len(columns) < len(COLUMNS):
        raise grid.error(grid.header_line, f"the header must name the columns {', '.join(COLUMNS)}.")
    lines, outside = dict[tuple[int, int, int], int](), 0
    for row in grid.rows:
        number = _fleet(grid, row, row[1][columns[0]], configuration)
        fleet, (year, age, weight) = configuration.fleets[number], (grid.number(row, x) for x in columns[1:])
        age = stock.ages.start if fleet.biomass >= 0 else age
        if not (year.is_integer() and float(age).is_integer()):
            raise grid.error(row[0], "the year and the age must be whole numbers.")
        if not (math.isnan(weight) or 1e-12 <= weight <= 1e12):
            raise grid.error(
                row[0],
                "a weight must be above 0, from 1e-12 to 1e12. To leave an observation out, make it missing "
                "in its data file.",
            )
        place = number, int(year) - stock.years.start, int(age) - stock.ages.start
        if lines.setdefault(place, row[0]) != row[0]:
            raise grid.error(row[0], f"this weight is already on line {lines[place]}. Remove one of the two.")
        if place[1] in fleet.years and place[2] in fleet.ages:
            weights[place] = weight
        else:
            outside += 1
    text = f"{grid.name} gives weights to {len(lines) - outside} observations."
    notes.append(info("observation-weights", text))
    if outside:
        text = (
            f"{outside} weights in {grid.name} are not used, because their fleets do not cover those years "
            "or ages."
        )
        notes.append(warning("weights-unused", text))


def _fleet(grid: Grid, row: Row, word: str, configuration: Configuration) -> int:
    """Return a fleet's position, from its name or from its number, which is 1 for the catch."""
    names = [fleet.name for fleet in configuration.fleets]
    for number, name in enumerate(names):
        if word.lower() in (str(number + 1), name.lower()):
            return number
    choices = ", ".join(f"{number} ({name})" for number, name in enumerate(names, start=1))
    raise grid.error(
        row[0], f"{word!r:.40} is not a fleet. Give the number or the name of one of: {choices}."
    )
