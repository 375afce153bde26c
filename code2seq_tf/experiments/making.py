"""Runs what a table still lacks, and writes the table from all the runs that are finished."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation.material import Material
from code2seq_tf.evaluation.reports import comparison as comparison_page
from code2seq_tf.experiments import corpus_statistics, layout, tabulation, trials
from code2seq_tf.experiments.catalogue import Row
from code2seq_tf.experiments.job import Job
from code2seq_tf.experiments.trials import Trial
from code2seq_tf.support import outputs, storage
from code2seq_tf.support.progress import log

_Trials = dict[tuple[str, int], Trial]  # by row and seed


class WrittenTable(NamedTuple):
    markdown: str
    result: dict[str, Any]  # what `table --json` prints
    has_failed: bool = False


def _files(job: Job) -> tuple[Path, Path]:
    stem = job.name if job.split == "test" else f"{job.name}-{job.split}"
    return job.out / f"{stem}.md", job.out / f"{stem}.csv"


def _write(job: Job, markdown: str, csv: str) -> dict[str, Any]:
    markdown_file, csv_file = _files(job)
    storage.write_text(markdown_file, markdown)
    storage.write_text(csv_file, csv)
    log.info("Wrote %s and %s.", markdown_file, csv_file)
    return {"table": job.name, "markdown": str(markdown_file), "csv": str(csv_file)}


def _planned(job: Job, row: Row, seed: int) -> Trial:
    try:
        return Trial(job, row, seed)
    except Code2SeqError as error:
        kind = UsageError if isinstance(error, UsageError) else Code2SeqError
        raise kind(f"row {row.name}: {error}") from error


def _run(job: Job) -> tuple[_Trials, bool]:
    """Returns the trials, and whether one failed. A failure does not stop the others."""
    # All are planned first, so that a wrong call shows before hours of training. Each row gets
    # its first seed before any gets a second, so that a whole table is there early.
    planned = {
        (row.name, seed): _planned(job, row, seed)
        for seed in job.seeds
        for row in filter(job.runs, job.rows)
    }
    if len({trial.plan.blueprint.writes_sentences for trial in planned.values()}) > 1:
        raise UsageError("one table cannot have rows for names and rows for sentences")
    has_failed = False
    for trial in planned.values():
        try:
            if not trial.is_finished:
                trial.finish()
        except storage.BusyError:
            log.info("Row %s is left to the process that is running it.", trial)
        except Code2SeqError as error:
            log.error("row %s: %s", trial, error)
            has_failed = True
    return planned, has_failed


def _finished(job: Job, planned: _Trials) -> tuple[list[Trial], list[str]]:
    """The finished trials, those of other processes too, and the names of the others."""
    finished, missing = [], []
    for row in job.rows:
        for seed in job.seeds:
            trial = planned.get((row.name, seed))
            try:
                if trial and not trial.is_finished:
                    trial.refresh()
                elif not trial and (trials.folder_of(job, row, seed) / trials.SCORES_FILE).exists():
                    trial = Trial(job, row, seed)
            except Code2SeqError as error:
                log.warning("row %s is left out: %s", row.name, error)
            if trial and trial.is_finished:
                finished.append(trial)
            else:
                missing.append(f"{row.name}, seed {seed}")
    return finished, missing


def _write_page(job: Job, part: tabulation.Part, path: Path) -> None:
    scored = Material(
        str(job.data), job.split, [part.dataset], encoding=job.settings.get("encoding")
    )
    comparison_page.write(part.comparison, part.figures, scored, job.table.title, path)


def make(job: Job, report: Path | None = None) -> WrittenTable:
    if os.environ.get("TF_CONFIG"):
        raise UsageError("a table's runs use one machine each; unset TF_CONFIG")
    for path, kind in zip(_files(job), (layout.MARKDOWN, layout.CSV), strict=True):
        outputs.check(path, kind)
    if report:
        outputs.check(report, outputs.PAGE)
    if job.name == "statistics":
        rows = corpus_statistics.rows(job)
        markdown = layout.statistics_markdown(job, rows)
        return WrittenTable(markdown, _write(job, markdown, layout.as_csv(rows)) | {"rows": rows})

    planned, has_failed = _run(job)
    # The lock keeps a process that ends later from being overwritten by one that ended before.
    with storage.exclusive(job.out, wait=True):
        finished, missing = _finished(job, planned)
        if not finished:
            raise Code2SeqError(f"{job.out}: no run of this table is finished")
        parts = tabulation.parts(job, finished)
        rows, metric = tabulation.rows(job, parts), parts[0].comparison.metric
        notes = tabulation.notes(job, parts, finished, missing)
        markdown = layout.scores_markdown(job, rows, metric, notes)
        result = _write(job, markdown, layout.as_csv(rows, metric))
        if report:
            _write_page(job, parts[0], report)
    result |= {"split": job.split, "metric": metric, "rows": rows, "missing": missing}
    return WrittenTable(markdown, result, has_failed)
