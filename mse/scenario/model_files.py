"""Takes a scenario's defaults from its stock's own files: a model.cfg or an R object."""

import os
from pathlib import Path, PureWindowsPath
from typing import Any

from mse.assessment.methods import BUILT_IN, STATE_SPACE
from mse.assessment.state_space import model_file, weights
from mse.data.accepted import GIVEN
from mse.data.readers.r_files import is_r_file
from mse.data.readers.saved import saved_stock
from mse.data.readers.text import read_start
from mse.notes import Note, info, warning
from mse.scenario.config import Scenario
from mse.validation import overridden

MODEL_FILE, WEIGHTS_FILE = "model.cfg", "weights.csv"


def with_saved_stock(scenario: Scenario, folder: Path) -> Scenario:
    """Return the scenario with the model, truth and replicates of an R file's stock as its defaults."""
    written = scenario.data.path if scenario.data else ""
    path = folder / Path(PureWindowsPath(written).as_posix()).expanduser()
    if not (is_r_file(written) and written.isprintable() and os.path.isfile(path)):  # noqa: PTH113
        return scenario
    saved, keys, truth, changes = saved_stock(path), scenario.assessment, scenario.truth, dict[str, Any]()
    if saved.stated.plus_group is False and "plus_group" not in keys.model_fields_set:
        keys = keys.model_copy(update={"plus_group": "none"})
    by_vpa = "method" in keys.model_fields_set and keys.method in BUILT_IN and keys.method != STATE_SPACE
    if saved.model and by_vpa and truth.method is None and keys.config != "":
        truth = truth.model_copy(update={"method": STATE_SPACE})
    if saved.model and keys.config is None and (not by_vpa or truth.method == STATE_SPACE):
        keys = keys.model_copy(update={"config": written})
    if (saved.given or saved.given_problem) and not saved.model and truth.method is None:
        truth = overridden(truth, {"method": GIVEN}, "truth")
    if saved.given and truth.method == GIVEN and "replicates" not in scenario.model_fields_set:
        changes = {"replicates": size} if (size := saved.given.n.shape[-1]) > 1 else {}
    return scenario.model_copy(update={"assessment": keys, "truth": truth, **changes})


def with_model_file(scenario: Scenario, folder: Path, notes: list[Note]) -> Scenario:
    """Return the scenario with any model.cfg and weights from its stock's folder, and their method."""
    keys, truth = scenario.assessment, scenario.truth
    requested = keys.method if "method" in keys.model_fields_set else None
    files, changes = _files_in_stock_folder(scenario, folder), dict[str, str]()
    if keys.config is None and (file := files.get(MODEL_FILE)):
        wants_sam = STATE_SPACE in (requested, truth.method)
        if not model_file.looks_like_one(read_start(folder / file)):
            notes.append(warning("model-file-unused", f"{file} is not used: it is not a SAM configuration."))
        elif not wants_sam and (requested in BUILT_IN or (requested and truth.method)):
            notes.append(info("model-file-unused", f"{file} is not used, as another method is chosen."))
        elif (
            not wants_sam and scenario.data and (scenario.data.ages or scenario.data.fleet or keys.sets_a_vpa)
        ):
            text = (
                f"{file} is not used, as the scenario sets up its own assessment. For SAM, set method = "
                '"sam".'
            )
            notes.append(warning("model-file-unused", text))
        else:
            changes["config"] = file
            text = (
                f"{file} is in the stock's folder, and configures SAM. To ignore the file, set "
                'assessment.config = "".'
            )
            notes.append(info("model-file", text))
    if changes or keys.config:
        file = files.get(WEIGHTS_FILE)
        if (
            keys.observation_weights is None
            and file
            and weights.looks_like_weights(read_start(folder / file))
        ):
            changes["observation_weights"] = file
        if requested is None:
            changes["method"] = STATE_SPACE
        elif requested not in BUILT_IN and truth.method is None:
            truth = truth.model_copy(update={"method": STATE_SPACE})
    return scenario.model_copy(update={"assessment": keys.model_copy(update=changes), "truth": truth})


def _files_in_stock_folder(scenario: Scenario, folder: Path) -> dict[str, str]:
    """Return the path of each file in the stock's folder, as a scenario writes it, by lower-case name."""
    path = scenario.data.path if scenario.data else ""
    if not path or not path.isprintable() or is_r_file(path):
        return {}
    written = Path(PureWindowsPath(path).as_posix())
    try:
        stock_folder = written.parent if (folder / written.expanduser()).is_file() else written
        files = list((folder / stock_folder.expanduser()).iterdir())
    except OSError:  # the error is reported when the stock is read
        return {}
    return {
        file.name.lower(): (stock_folder.expanduser() / file.name).as_posix()
        for file in files
        if file.is_file()
    }
