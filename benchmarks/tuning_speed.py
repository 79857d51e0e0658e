"""The time of `mse tune` beside `mse run`, its answer beside a fine grid, and tuning on two real stocks.

The one argument is the folder of real data. POSIX only.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from scale import USUAL

import mse

DATA = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data").resolve()
FINE = [{"rule": "hockey-stick", "ftarget": [x / 100 for x in range(20, 31)], "btrigger": [23e3, 31e3, 39e3]}]
COD = [  # ices-plan, with ICES's limits for the stock
    f"--set=data={{path={json.dumps(str(DATA / 'lowestoft/cod_northsea_2012'))}, ages=[1, 7], fbar=[2, 4]}}",
    "--set=procedure=[{rule='hockey-stick', ftarget=[0.15, 0.45], btrigger=[70_000, 150_000]}]",
    "--set=recruitment.b=70_000",
    "--set=criteria.blim=70_000",
]
SAM = f"""
replicates = 1000
years = 20
data.path = {json.dumps(str(DATA / "answers/sam/nscod"))}
truth.start = "joint"
recruitment = {{ model = "hockey-stick", b = 107_000, years = [1998, 2014] }}
management = {{ management_lag = 1, recruitment_years = 10 }}
procedure = [{{ rule = "hockey-stick", ftarget = [0.1, 0.6], btrigger = 150_000 }}]
criteria = {{ blim = 107_000, periods = {{ long = [11, 20] }} }}
tune.period = "long"
"""


def timed(title: str, out: Path, *words: str) -> float:
    """Print a command's wall time on two cores, and return its seconds of CPU."""
    before, start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    command = [sys.executable, "-m", "mse", *words, "--jobs=2", "--overwrite", f"--out={out}"]
    done = subprocess.run(command, env=USUAL, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    if title:
        print(f"{title:40}{time.perf_counter() - start:7.1f} s, and {cpu:6.1f} s of CPU", flush=True)
    return cpu


def tuned(title: str, out: Path, *words: str) -> tuple[float, mse.TuneResult]:
    timed("", out, "run", *words, "--replicates=8", "--years=2", "--no-report")  # to compile
    cpu, result = timed(title, out, "tune", *words), mse.load(out)
    runs = result.trials.replicates.sum() / result.trials.replicates.max()
    print(f"  {result.settings}, from {len(result.trials)} trials that cost {runs:.1f} runs of one setting")
    print(result.answer[["stage", "criterion", "value", "se", "met"]].to_string(index=False), flush=True)
    return cpu, result


if __name__ == "__main__":
    warnings.simplefilter("ignore", mse.MseWarning)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        cpu, result = tuned("mse tune ices-plan", out, "ices-plan")
        print(f"tuning costs {cpu / timed('mse run ices-plan', out, 'run', 'ices-plan'):.2f} times a run")
        grid = mse.run("ices-plan", overrides={"procedure": FINE}, jobs=2).criteria
        grid = grid.query("case == 'weighted' and period == 'long'")
        grid = grid.pivot(index="procedure", columns="criterion", values="value").query("prob3 <= 0.05")
        catch, se = result.answer.loc[0, ["value", "se"]]
        print(f"the best of a fine grid is {grid.mean_catch.idxmax()}, with {grid.mean_catch.max():,.0f} t:")
        print(f"  {(grid.mean_catch.max() - catch) / se:.2f} standard errors above the answer", flush=True)
        if not DATA.is_dir():
            sys.exit(f"{DATA} is missing, so no real stock is tuned.")
        tuned("the same plan on North Sea cod", out, "ices-plan", *COD)
        Path(folder, "sam.toml").write_text(SAM, encoding="utf-8")
        tuned("Ftarget on nscod, with SAM in the loop", out, str(Path(folder, "sam.toml")))
