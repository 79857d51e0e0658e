"""The whole catch, made from its parts, and the check of its sum of products against reported tonnes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.data.readers.files import StockFiles
from mse.errors import InputError
from mse.notes import Note, info, warning, warning_if
from mse.numerics.batch import Floats, ratio
from mse.spans import describe, flagged

SOP_TOLERANCE = 0.1  # a sum of products further than this from the reported tonnes gets a warning
FILLED_SHARE = 0.01  # filled-in weights get a warning if they affect more than this share of a year's catch
LARGEST_FISHERY = 2e7  # tonnes a year: more than any stock has ever yielded


class Products(NamedTuple):
    """The computed and the reported tonnes, by year."""

    computed: Floats  # the sum of numbers times weights
    reported: Floats  # NaN where there is no report


@dataclass(frozen=True)
class Catch:
    """The catch over all the years and ages in the files."""

    years: range
    ages: range
    parts: list[str]  # the roles of the tables of numbers that add up to the catch
    numbers: Floats  # [year, age], thousands
    weights: Floats  # [year, age], kg. NaN where no fish has a weight
    landed: Floats | None  # [year, age], tonnes, if the landings are known separately
    products: dict[str, Products]  # of the catch, and of any separate landings and discards


def combine(files: StockFiles, notes: list[Note]) -> Catch:
    """Return the catch. A file of the whole catch is preferred to landings plus discards."""
    tables = files.tables
    whole = "catch_numbers" in tables or "discards_numbers" not in tables
    parts = ["catch_numbers"] if whole else ["landings_numbers", "discards_numbers"]
    first = files.table(parts[0])
    years, ages = first.years, first.ages
    assert years is not None
    assert ages is not None
    filled = np.flatnonzero(np.isfinite(first.values).any(axis=1))
    if len(filled) and (empty := years[filled[-1] + 1 :]):
        years = years[: filled[-1] + 1]
        text = f"{first.name} has no values for {describe(empty)}, so the catch ends in {years[-1]}."
        notes.append(info("catch-ends-earlier", text))

    def cut(role: str) -> Floats:
        return files.table(role).over(years, ages, extended=not role.endswith("numbers"))

    by_part = {
        part: cut(f"{part}_numbers") for part in ("landings", "discards") if f"{part}_numbers" in tables
    }
    numbers = np.sum([cut(role) for role in parts], axis=0)
    names = " plus ".join(tables[role].name for role in parts)
    notes.append(info("catch-source", f"Catch is {names}."))
    if whole and len(by_part) == 2:
        _compare_parts(numbers, by_part["landings"] + by_part["discards"], years, names, notes)
    elif whole and by_part:
        (part,) = by_part
        name = tables[f"{part}_numbers"].name
        advice = (
            "If the file taken as the whole catch is only the other part, set data.files.landings_numbers "
            "and data.files.discards_numbers."
        )
        if np.nansum(by_part[part]) > 1.01 * np.nansum(numbers[np.isfinite(by_part[part])]):
            raise InputError(
                f"{first.source}: this file is taken as the whole catch, but holds fewer fish than {name}. "
                f"{advice}"
            )
        by_part["landings" if part == "discards" else "discards"] = np.maximum(numbers - by_part[part], 0.0)
        message = f"{names} is taken as the whole catch, which includes {name}. {advice}"
        notes.append(warning("lone-catch-part", message))
    elif "landed_fraction" in tables:
        landed = cut("landed_fraction")
        by_part = {"landings": numbers * landed, "discards": numbers * (1.0 - landed)}

    part_weights = {part: cut(f"{part}_weights") for part in by_part if f"{part}_weights" in tables}
    if "catch_weights" in tables or (whole and not part_weights):
        weights = mean_weight([numbers], [cut("catch_weights")])
        if not whole and len(part_weights) < 2:
            name = tables["catch_weights"].name
            message = f"{name} is taken as the weights of landings and discards together."
            notes.append(info("shared-catch-weights", message))
        if len(part_weights) == 2:
            of_parts = mean_weight(list(by_part.values()), list(part_weights.values()))
            _compare_parts(numbers * weights, numbers * of_parts, years, tables["catch_weights"].name, notes)
    else:
        weights = mean_weight(list(by_part.values()), [cut(f"{part}_weights") for part in by_part])
        _note_unweighed(
            [(by_part[part], part_weights[part]) for part in by_part], weights, years, ages, notes
        )

    def reported(part: str) -> Floats:
        return cut(f"{part}_tonnes")[:, 0] if f"{part}_tonnes" in tables else np.full(len(years), np.nan)

    reported_catch = reported("catch" if by_part or "catch_tonnes" in tables else "landings")
    products = {"catch": Products(_tonnes(numbers, weights).sum(axis=1), reported_catch)}
    tonnes = {}
    for part, part_numbers in by_part.items():
        weight = part_weights.get(part, weights)
        tonnes[part] = _tonnes(part_numbers, np.where(weight > 0, weight, weights))
        products[part] = Products(tonnes[part].sum(axis=1), reported(part))
    return Catch(years, ages, parts, numbers, weights, tonnes.get("landings"), products)


def mean_weight(numbers: list[Floats], weights: list[Floats]) -> Floats:
    """Return the mean weight by numbers, or the plain mean if there are no fish. A weight of 0 is missing."""
    known = np.array(weights) > 0
    counted, listed = np.where(known, np.nan_to_num(numbers), 0.0), np.where(known, weights, 0.0)
    shares = np.where(counted.sum(axis=0) > 0, counted, known)
    mean: Floats = (ratio(shares, shares.sum(axis=0)) * listed).sum(axis=0)
    return mean


def check_products(catch: Catch, years: range, notes: list[Note]) -> None:
    """Note how the sums of products compare with the reported tonnes in `years`."""
    rows = slice(catch.years.index(years[0]), catch.years.index(years[-1]) + 1)
    units = "Check the units of numbers, weights and tonnes: see data.numbers_in and data.weights_in."
    for part, (computed, reported) in catch.products.items():
        ratios = ratio(computed, reported)[rows]
        if not np.isfinite(ratios).any():
            continue
        span = f"{np.nanmin(ratios):.3g} to {np.nanmax(ratios):.3g}"
        comparison = f"sum of products is {span} times the reported {part}"
        far = np.abs(ratios - 1) > SOP_TOLERANCE
        if not 0.01 < np.nanmedian(ratios) < 100:
            notes.append(warning("units-doubtful", f"the {comparison}. {units}"))
        elif far.any():
            off = f"over {SOP_TOLERANCE:.0%} off in {flagged(years, far)}"
            notes.append(
                warning(
                    "sop-off",
                    f"the {comparison}, and {off}. Nothing is corrected unless you set data.sop_correction.",
                )
            )
        else:
            notes.append(info("sop", f"The {comparison}."))
    if not any(np.isfinite(reported[rows]).any() for _, reported in catch.products.values()):
        notes.append(
            info("sop-unchecked", "The sum of products is not checked, as there are no reported tonnes.")
        )
    largest = np.nan_to_num(catch.products["catch"].computed[rows]).max()
    if largest > LARGEST_FISHERY:
        message = f"the catch reaches {largest:,.0f} t a year, more than that of any fishery. {units}"
        notes.append(warning("units-doubtful", message))


def _tonnes(numbers: Floats, weights: Floats) -> Floats:
    return np.where(numbers == 0, 0.0, numbers * weights)


def _compare_parts(whole: Floats, summed: Floats, years: range, name: str, notes: list[Note]) -> None:
    """Warn of the years in which the whole catch differs by over 1% from the sum of its parts."""
    off = np.nansum(np.abs(whole - summed), axis=1) > 0.01 * np.nansum(whole, axis=1)
    if off.any():
        message = (
            f"{name} is used, but differs by over 1% from the landings and discards in {flagged(years, off)}."
        )
        notes.append(warning("catch-parts-differ", message))


def _note_unweighed(
    parts: list[tuple[Floats, Floats]], mean: Floats, years: range, ages: range, notes: list[Note]
) -> None:
    """Note any fish that have no catch weight. Each of the `parts` is a pair of numbers and weights."""
    filled = np.any([(numbers > 0) & ~(weights > 0) for numbers, weights in parts], axis=0) & (mean > 0)
    if filled.any():
        message = (
            f"at age {flagged(ages, filled.any(axis=0))}, in {filled.any(axis=1).sum()} years, some fish "
            "have no catch weight. They take the mean weight of the other fish at that age."
        )
        caught = np.sum([numbers for numbers, _ in parts], axis=0)
        unweighed = np.sum([np.where(weights > 0, 0.0, numbers) for numbers, weights in parts], axis=0)
        is_large, size = filled_share(unweighed * mean, caught * mean, years)
        notes.append(warning_if(is_large, "weight-filled", f"{message} {size}"))


def filled_share(filled: Floats, whole: Floats, years: range) -> tuple[bool, str]:
    """Return whether filled-in weights matter, and a sentence on their share. Tonnes are [year, age]."""
    shares = np.nan_to_num(ratio(np.nansum(filled, axis=1), np.nansum(whole, axis=1)))
    largest, year = shares.max(), years[int(shares.argmax())]
    sentence = f"These fish are up to {largest:.1%} of a year's catch in tonnes, in {year}."
    return bool(largest > FILLED_SHARE), sentence
