"""Grade a class: collect, repair, execute, score and report."""

# mypy: allow-untyped-calls

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat
import psutil
from tqdm import tqdm

from berkjones import files
from berkjones.course import assignments
from berkjones.course.assignments import Assignment, dumps, name_of
from berkjones.course.intake import enrolling
from berkjones.course.intake.planning import Download, Job
from berkjones.course.results import answers, gradebook, reports, store
from berkjones.course.results.store import Store
from berkjones.course.running import sandbox
from berkjones.course.running.execution import error_of, execute
from berkjones.course.running.kernel import Limits


def grade(
    submissions: Path,
    out: Path,
    source: Path,
    limits: Limits,
    *,
    names: Sequence[str] = (),
    jobs: int | None = None,
    force: bool = False,
    roster: Path | None = None,
    isolation: str = "auto",
) -> tuple[list[reports.Row], list[str]]:
    """Grade what is new or has changed. Return the rows, and notices for the end."""
    known = assignments.load(source)
    for what, path in (("submissions", submissions), ("sources", source)):
        owned = (files.inside(path, out / name) for name in store.OWNED)
        if files.inside(out, path) or any(owned):
            raise ValueError(f"--out {out} overlaps the {what}; choose another folder")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        private = [submissions, out, source, Path(scratch), *filter(None, [roster])]
        if warning := sandbox.prepare(isolation, private)[1]:
            print(warning, file=sys.stderr)
        download = Download(submissions, Path(scratch), known, names)
        tasks = assignments.select(known, download.chosen)
        enrolling.consult(download, roster)
        with store.opened(out) as course:  # only now can `out` be hidden
            walls, _ = sandbox.prepare(isolation, private)
            limits = Limits(limits.seconds, limits.megabytes, walls)
            for task in tasks:
                _verify(course, task, limits, force)
            enrolling.enrol(course, download)
            queue = [j for t in tasks for j in _due(course, download, t, limits, force)]
            course.save()
            try:
                _work_through(course, queue, limits, jobs or _workers(limits))
            finally:
                rows = reports.write(course)
    return [row for row in rows if row.assignment in download.chosen], download.notices


def _verify(course: Store, assignment: Assignment, limits: Limits, force: bool) -> None:
    """Run the solution first, lest a missing package fail the whole class."""
    stamp = files.digest(assignment.digest, limits, sys.prefix, bool(limits.walls))
    if course.verified.get(assignment.name) == stamp and not force:
        return
    print(f"Running the solution of {assignment.name}", file=sys.stderr)
    notebook, faults = execute(assignment.solution, assignment, {}, limits)
    if gradebook.failed_tests(notebook):
        errors = enumerate(map(error_of, notebook.cells))
        named = (f"cell {name_of(notebook.cells, i)}: {e}" for i, e in errors if e)
        hints = {f". Raise --{s}" for s, _ in faults if s in ("timeout", "memory")}
        raise ValueError(
            f"nothing was graded, because the solution of {assignment.name} does not "
            f"get full marks here ({next(named, 'partial credit')}){''.join(hints)}"
        )
    course.verified[assignment.name] = stamp


def _due(
    course: Store, download: Download, task: Assignment, limits: Limits, force: bool
) -> Iterator[Job]:
    """Keep each earlier result that still holds, and yield the other notebooks."""
    gradebook.install(course.root, task)
    with gradebook.connect(course.root) as book:
        entered = () if force else gradebook.entered(course, book, task.name)
    for job in download.jobs(course, task):
        results, student, new = course.results[task.name], job.student, job.result
        old = results[student]
        same = (old.work, old.inputs, old.source) == (new.work, new.inputs, new.source)
        if same and old.limits in ("", str(limits)) and student in entered:
            results[student] = replace(new, scored=old.scored, faults=old.faults)
            continue
        if old.work not in ("", new.work):
            download.notices.append(f"Replaced earlier work: {student}, {task.name}")
        results[student] = old.next("pending", new.origin, "not graded yet")
        yield job


def _workers(limits: Limits) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    room: int = psutil.virtual_memory().total // (limits.megabytes * 2**20)
    return max(1, min(cores, room))


def _work_through(course: Store, queue: list[Job], limits: Limits, jobs: int) -> None:
    """Run the kernels from threads; only this thread writes to the output folder."""
    pool = ThreadPoolExecutor(jobs)
    try:
        running = {
            pool.submit(execute, job.notebook, job.assignment, job.beside, limits): job
            for job in queue
        }
        finished = as_completed(running)
        for done in tqdm(finished, "Grading", len(queue), disable=not queue):
            job = running.pop(done)
            results = course.results[job.assignment.name]
            try:
                _record(course, job, limits, *done.result())
                results[job.student] = job.result
            except Exception as error:
                results[job.student] = results[job.student].failed(error)
            course.save()
    finally:
        limits.cancel.set()
        pool.shutdown(cancel_futures=True)


def _record(course: Store, job: Job, limits: Limits, done: Any, faults: Any) -> None:
    """Score and store an executed notebook, and complete the job's result."""
    name, new = job.assignment.name, job.result
    old = course.results[name][job.student]
    path = course.notebook("autograded", job.student, name)
    new.unique = answers.brief_marker(done)
    changed, same_files = set(), old.inputs in ("", new.inputs)
    if old.work != new.work or not same_files:
        # Any answer may rest on the files beside it, and on the student's own data.
        comparable = same_files and (not old.unique or old.unique == new.unique)
        before = nbformat.read(path, 4).cells if comparable and path.is_file() else []
        changed = answers.changed(before, done.cells)
    gradebook.save(course, name, job.student, done.cells, changed)
    files.write(course.notebook("submitted", job.student, name), dumps(job.notebook))
    files.write(path, dumps(done))
    new.faults, new.limits = faults, str(limits) if faults else ""
    new.scored = "unfinished" not in dict(faults)
