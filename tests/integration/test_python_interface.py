"""The interface that a notebook uses: objects in, and results that print, save, load and draw."""

import dataclasses
import pickle
import shutil
import subprocess
import sys
import tomllib
import warnings
import zipfile
from functools import partial

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import COD, PAPER, ROOT, SYNTHETIC, SYNTHETIC_FILES, contents, run
from nbclient import NotebookClient
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse

FILES = SYNTHETIC_FILES / "lowestoft"
PLAN = {
    "procedure": [{"rule": "hockey-stick", "ftarget": 0.3, "btrigger": 31000}],
    "tune.settings": {"ftarget": [0.1, 0.5]},
}
CALLS = {
    "run": lambda **options: run(**options),
    "tune": lambda **options: mse.tune(
        "ices-plan", overrides=PLAN, replicates=4, years=20, cases=["base"], jobs=1, **options
    ),
    "assess": lambda **options: mse.assess(SYNTHETIC, **options),
    "risk": lambda **options: mse.risk(SYNTHETIC, replicates=40, **options),
}


@pytest.fixture(scope="module", params=CALLS)
def command(request):
    return request.param


@pytest.fixture(scope="module")
def result(command):
    return CALLS[command]()


def tables_of(result):
    names = [x.name for x in dataclasses.fields(result)] + ["trajectories"]
    return {x: getattr(result, x) for x in names if isinstance(getattr(result, x, None), pd.DataFrame)}


def test_a_saved_result_loads_as_it_was_and_has_the_files_of_out(tmp_path, command, result):
    loaded = mse.load(result.save(tmp_path / "saved", report=False))
    assert type(loaded) is type(result) is getattr(mse, f"{command.title()}Result")
    for name, table in tables_of(result).items():
        assert list(getattr(loaded, name)) == list(table)
        filled = (x.dropna(axis=1, how="all") for x in (getattr(loaded, name), table))
        if len(table):  # a file cannot give the type of an empty column
            assert_frame_equal(*filled, check_exact=True, obj=name)
    assert [note.parts for note in loaded.notes] == [note.parts for note in result.notes]
    CALLS[command](out=tmp_path / "out", report=False)
    assert contents(tmp_path / "saved") == contents(tmp_path / "out")


def test_a_result_prints_briefly_and_survives_pickling(result):
    assert 3 < len(repr(result).splitlines()) <= 25
    assert "<table" in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_result_draws_its_figures_from_memory(result):
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(mse.InputError, match=f"no figure 'nothing'.*{next(iter(mse.figures(result)))}"):
        result.plot("nothing")


def test_check_and_convert_print_briefly():
    for result in mse.check(FILES), mse.convert(FILES):
        assert len(repr(result).splitlines()) <= 25
        assert "lowestoft" in result._repr_html_()


def test_a_report_of_a_result_in_memory_is_that_of_its_folder(tmp_path):
    page = mse.report(CALLS["assess"](), jobs=1)
    CALLS["assess"](out=tmp_path)
    assert page.read_bytes() == (tmp_path / "report.html").read_bytes()
    shutil.rmtree(page.parent)


def test_saving_keeps_other_results_and_copies_a_loaded_run(tmp_path):
    first = run(out=tmp_path / "first", report=False)
    before = contents(tmp_path / "first")
    with pytest.raises(mse.InputError, match="overwrite"):
        run(seed=2).save(tmp_path / "first")
    for folder in "first", "copy":
        mse.load(tmp_path / "first").save(tmp_path / folder, report=False)
        assert contents(tmp_path / folder) == before
    assert_frame_equal(mse.load(tmp_path / "copy").trajectories, first.trajectories)


def test_a_result_whose_folder_was_replaced_does_not_read_the_new_trajectories(tmp_path):
    first = run(out=tmp_path, report=False)
    run(seed=2, out=tmp_path, overwrite=True, report=False)
    with pytest.raises(mse.InputError):
        len(first.trajectories)


@pytest.mark.parametrize("name", CALLS)
def test_results_of_format_1_load_print_and_save_again(stored, name):
    loaded = mse.load(stored / name)
    again = mse.load(loaded.save(stored / "again", report=False))
    assert repr(again) == repr(loaded)
    for table, values in tables_of(loaded).items():
        assert_frame_equal(getattr(again, table), values)


def test_a_dict_is_the_scenario_of_its_keys_and_is_left_unchanged():
    keys = pickle.loads(pickle.dumps(COD))
    assert_frame_equal(run(keys).trajectories, run(PAPER).trajectories)
    assert keys == COD


def test_dataframes_are_the_stock_of_their_files():
    converted, expected = mse.convert(FILES), mse.assess(FILES).n
    tables = converted.tables
    in_columns = {role: x if role == "tuning" else x.reset_index() for role, x in tables.items()}
    unnamed = {role: x.rename_axis(None) for role, x in tables.items()}
    for source in converted, tables, {"data": tables}, in_columns, unnamed:
        assert_frame_equal(mse.assess(source).n, expected)
    assert "catch_numbers" in tables


def test_a_mistake_in_a_dataframe_is_named():
    tables = mse.convert(FILES).tables
    with pytest.raises(mse.InputError, match=r"data\.maturty.*maturity"):
        mse.assess(tables | {"maturty": tables["maturity"]})
    with pytest.raises(mse.InputError, match="maturity"):
        mse.assess({role: table for role, table in tables.items() if role != "maturity"})
    spoiled = tables["catch_numbers"].astype(object)
    spoiled.iloc[3, 2] = "many"
    with pytest.raises(mse.InputError, match=r"DataFrame catch_numbers.*many"):
        mse.assess(tables | {"catch_numbers": spoiled})


def test_other_dataframes_do_not_replace_stored_results(tmp_path):
    tables = mse.convert(FILES).tables
    mse.assess(tables, out=tmp_path, report=False)
    changed = tables["catch_numbers"].copy()
    changed.iloc[3, 2] *= 1.01
    with pytest.raises(mse.InputError, match="overwrite"):
        mse.assess(tables | {"catch_numbers": changed}, out=tmp_path, report=False)


def test_functions_are_rules_even_with_one_name():
    rules = [lambda stock: stock.catch_at(0.2), lambda stock: stock.catch_at(0.4)]
    mine = run(overrides={"procedure": rules}, jobs=2).trajectories
    built_in = run(overrides={"procedure": [{"rule": "fixed-f", "ftarget": [0.2, 0.4]}]}).trajectories
    assert list(mine.procedure.unique()) == ["lambda", "lambda-2"]
    assert_allclose(mine.tac, built_in.tac)


def test_warning_notes_are_python_warnings_at_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = mse.assess(SYNTHETIC, overrides={"assessment.log_sd": 0.2})
    notes = [note for note in result.notes if note.level == "warning"]
    assert "no-effect" in [note.code for note in notes]
    assert [f"Warning: {x.message}" for x in caught] == notes
    assert {(x.category, x.filename) for x in caught} == {(mse.MseWarning, __file__)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mse.run(3), "source: 3 is not allowed. Give a path"),
        (lambda: mse.assess(pd.DataFrame(np.eye(9))), "a DataFrame is not allowed.*dict of DataFrames"),
        (lambda: mse.run(PAPER, overrides=["seed=1"]), "overrides: .*Give a dict"),
        (lambda: mse.run(PAPER, out=1), "out: .*Give a path"),
        (lambda: mse.run(PAPER, cases=[1]), "cases: .*list of names"),
        (lambda: mse.run(PAPER, jobs="2"), "jobs: .*whole number"),
        (lambda: mse.run(PAPER, replicates="many"), "replicates"),
        (lambda: mse.run(PAPER, plugins=[3]), "plugins: .*functions or Python files"),
        (lambda: mse.load(None), "folder: None"),
        (lambda: mse.figures(mse.check(FILES)), "results: .*run, tune, assess, refpts or risk"),
    ],
)
def test_a_wrong_type_is_told_what_is_taken(call, message):
    with pytest.raises(mse.InputError, match=message):
        call()


def test_every_public_name_imports_and_is_documented():
    assert mse.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert all(getattr(mse, name).__doc__ for name in mse.__all__)


def test_the_example_notebook_runs_in_a_real_kernel_and_shows_its_figure(tmp_path):
    notebook = nbformat.read(ROOT / "examples/lambda-sweep.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert kinds.count("image/png") == 2
    assert any("mse.run: " in output.get("data", {}).get("text/html", "") for output in outputs)
    assert any("Simulating" in output.get("text", "") for output in outputs)
    assert [x.text for x in outputs if x.get("name") == "stderr"] == []
    assert not any(tmp_path.iterdir())


def test_the_wheel_ships_the_scenarios(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    code = "import mse; print(mse.__file__, len(mse.convert('synthetic-stock').tables['catch_numbers']))"
    path, years = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).rsplit(
        " ", 1
    )
    assert path.startswith(str(tmp_path))
    assert int(years) == len(mse.convert(SYNTHETIC).tables["catch_numbers"])


@pytest.fixture(scope="module")
def frames():
    return mse.convert(FILES).tables


@pytest.mark.parametrize(
    ("role", "spoil", "message"),
    [
        ("stock_weights", lambda x: x.mean(axis=1), "has no ages"),
        ("maturity", lambda x: pd.DataFrame(x.to_numpy(), x.index), "columns are numbered from 0"),
        ("catch_numbers", lambda x: x.reset_index(drop=True), "rows are numbered from 0"),
        ("natural_mortality", lambda x: pd.Series(x.iloc[0].to_numpy()), "rows are numbered from 0"),
        ("maturity", lambda x: 0.5, "not a table"),
    ],
)
def test_a_table_without_its_labels_is_refused(frames, role, spoil, message):
    with pytest.raises(mse.InputError, match=f"data.{role}: .*{message}"):
        mse.assess(frames | {role: spoil(frames[role])})


def test_other_shapes_of_the_same_tables_give_the_same_fit(frames):
    m, knife_edge = frames["natural_mortality"], frames["maturity"] > 0.5
    assert (m == m.iloc[0]).all(axis=None)
    reshaped = {
        "natural_mortality": m.iloc[0],
        "catch_numbers": frames["catch_numbers"].T,
        "catch_weights": frames["catch_weights"].reset_index().set_index("year", drop=False),
        "stock_weights": frames["stock_weights"].rename_axis(columns="age").stack(),
        "tuning": frames["tuning"].set_index("fleet", drop=False),
        "maturity": knife_edge,
    }
    expected = mse.assess(frames | {"maturity": 1.0 * knife_edge}).summary
    assert_frame_equal(mse.assess(frames | reshaped).summary, expected)


def test_converted_tables_that_start_at_age_0_are_taken():
    tables = mse.convert("mesnil").tables
    assert mse.assess(tables).n.columns[0] == 0


def test_a_catch_without_its_effort_and_a_partial_are_pointed_out(frames):
    result = mse.check(frames | {"tuning": frames["tuning"].drop(columns="effort")})
    assert "no-effort" in [note.code for note in result.notes]
    with pytest.raises(mse.InputError, match=r"procedure.*Wrap it in a def"):
        run(overrides={"procedure": [partial(max, 1)]})
