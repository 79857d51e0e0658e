"""The files of a report. Matplotlib and seaborn are slow to import, so that waits until one is asked for."""

from collections.abc import Sequence

from mse.parallel.workers import Workers
from mse.storage.findings import Findings


def report_files(
    findings: Findings, jobs: int | None = None, procedures: Sequence[str] | None = None
) -> dict[str, bytes]:
    """The page and its figures, by their paths within a folder of results."""
    workers = Workers(jobs if findings.record["command"] == "run" else 1)  # the others have few figures
    with workers.importing("mse.reporting.page", "seaborn"):
        from mse.reporting import page

        contents = page.contents_of(findings, procedures)
    return page.rendered(findings, contents, workers)
