"""Results and scenarios that a release stored must always open. Never remake or edit tests/formats/."""

import shutil

import pandas as pd
import pytest
from helpers import ROOT, contents

import mse
from mse.storage.reading import read_record, read_table, table_files

pytestmark = pytest.mark.slow

FORMATS = ROOT / "tests/formats"


@pytest.mark.parametrize(
    "path", sorted(FORMATS.glob("1*/*/run.json")), ids=lambda x: "/".join(x.parts[-3:-1])
)
def test_results_of_format_1_open_whole(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "stored")
    assert read_record(folder)["format_version"] == 1
    files = [file.name for file in folder.iterdir() if file.suffix in (".csv", ".parquet")]
    tables, result = table_files(path.parent.name, files), mse.load(folder)
    assert sorted(tables.values()) == sorted(files)
    for table, file in tables.items():
        assert len(getattr(result, table)) == len(read_table(folder, table))
        plain = (pd.read_csv if file.endswith(".csv") else pd.read_parquet)(folder / file)
        loaded = read_table(folder, table)
        assert loaded.shape == plain.shape
        numbers = plain.select_dtypes("number").dropna(axis=1, how="all").columns
        pd.testing.assert_frame_equal(loaded[numbers], plain[numbers])
    assert mse.figures(folder)


def test_a_run_of_format_1_gets_its_report(stored):
    before = contents(stored / "run")
    page = mse.report(stored / "run", jobs=1).read_text(encoding="utf-8")
    assert "The safest is F0.1, λ = 0, with 33.3%." in page.replace("&nbsp;", " ")
    del before["run.json"]  # it lists the report now
    assert before.items() <= contents(stored / "run").items()
    paths = pd.read_parquet(stored / "run/trajectories")
    stated = read_table(stored / "run", "criteria").query("criterion == 'mean_ssb' and period == 'all'")
    assert list(paths.groupby("procedure", sort=False).ssb.mean()) == pytest.approx(list(stated.value))


def test_its_scenario_still_gives_the_same_numbers(stored):
    """A corrected wrong result may change this. Nothing else should.

    The old default of oldest_f_ages was such an error: it included this stock's partly selected age 1.
    """
    now = mse.run(stored / "study.toml", overrides={"assessment.oldest_f_ages": [1, 2]}, jobs=1).criteria
    stated = read_table(stored / "run", "criteria")
    both = stated.merge(now, on=["case", "procedure", "criterion", "period"])
    assert len(both) == len(stated)
    assert list(both.value_y) == pytest.approx(list(both.value_x), rel=1e-6, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("command", ["run", "assess", "risk"])
def test_its_scenario_may_still_replace_its_own_results(stored, command):
    before = read_record(stored / command)
    getattr(mse, command)(stored / "study.toml", out=stored / command, report=False)
    after = read_record(stored / command)
    assert after["fingerprint"] == before["fingerprint"]
    assert after["versions"] != before["versions"]


def test_the_scenario_with_sam_and_reference_points_still_gives_the_same_numbers():
    folder = FORMATS / "1-with-sam"
    options = mse.risk(folder / "study.toml", jobs=1).options
    stated = pd.read_csv(folder / "risk/options.csv")
    assert list(options.option) == list(stated.option)
    assert list(options.tac) == pytest.approx(list(stated.tac), rel=1e-3, nan_ok=True)
