"""A user's DataFrames and Series, labelled so that the CSV reader can check them."""

from pathlib import Path

import pandas as pd

from mse.data.formulas import to_csv
from mse.data.readers.grids import key_of
from mse.data.readers.layouts import AGE_HEADINGS, YEAR_HEADINGS, is_age
from mse.data.readers.parts import Part
from mse.errors import SettingError


def frame_part(role: str, table: pd.DataFrame | pd.Series) -> Part:
    """Return the table of one role, or of tuning data, as a Part. Positions are never taken as labels."""
    key, frame = f"data.{role}", table.to_frame("value") if isinstance(table, pd.Series) else table
    if _is_default(frame.columns):
        problem = "its columns are numbered from 0, as pandas does by default. Label them with the ages"
        raise SettingError(key, f"{problem}, or confirm them with .rename_axis(columns='age').")
    labels = {key_of(str(name)) for name in [*frame.columns, *frame.index.names]}
    if frame.index.names == [None] and not labels & {*YEAR_HEADINGS, *AGE_HEADINGS}:
        if _is_default(frame.index):
            problem = "its rows are numbered from 0, as pandas does by default. Label them with years or ages"
            raise SettingError(key, f"{problem}, or confirm them with .rename_axis('age').")
        by_age = _looks_like_ages(frame.index) and not _looks_like_ages(frame.columns)
        frame = frame.rename_axis("age" if by_age else "year")
        labels.add(str(frame.index.name))
    takes_years_alone = role == "tuning" or role.endswith(("tonnes", "before_spawning"))
    if isinstance(table, pd.Series) and not (takes_years_alone or labels & {*AGE_HEADINGS}):
        raise SettingError(
            key, "this Series has no ages. Give a Series by age, or a DataFrame by year and age."
        )
    if only_in_index := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(only_in_index)
    if role == "maturity":
        frame = frame.astype(dict.fromkeys(frame.select_dtypes(bool), float))
    text = to_csv(frame.rename_axis([None] * frame.index.nlevels), missing="NA").decode()
    return Part(Path(f"DataFrame {role}"), is_grid=True, is_tuning=role == "tuning", text=text)


def _is_default(labels: pd.Index) -> bool:
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.name is None


def _looks_like_ages(labels: pd.Index) -> bool:
    return all(is_age(str(label).strip()) for label in labels)
