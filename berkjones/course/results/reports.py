"""Write the spreadsheets and the feedback pages from the gradebook, and sum them up."""

# mypy: allow-untyped-calls

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from textwrap import shorten
from typing import Any

import nbformat

from berkjones import files
from berkjones.course import assignments
from berkjones.course.assignments import Assignment, is_test, label, worth
from berkjones.course.results import feedback, gradebook
from berkjones.course.results.store import Store

_HARMLESS = ("repaired", "cell-error", "renamed")  # as long as no point is lost


@dataclass
class Row:
    """One line of ``grades.csv``. An unknown number is None, and is left blank."""

    student: str
    assignment: str
    score: float | None = None
    max_score: float = 0
    status: str = ""
    written: float | None = None
    max_written: float = 0
    total: float | None = None
    max_total: float = 0
    to_mark: int | None = None
    feedback: str = ""
    notes: str = ""
    look: str = ""  # "yes" if the instructor should look at a scored notebook
    handed_in: str = ""
    late: str = ""


def write(course: Store, reveal: Sequence[str] = ()) -> list[Row]:
    """Write ``grades.csv``, ``totals.csv`` and every feedback page."""
    known, names = assignments.load(course.root / "source"), sorted(course.results)
    assignments.select(known, reveal)
    rows: list[Row] = []
    with gradebook.connect(course.root) as book:
        for name in names:
            rows += _report(course, book, known[name], name in reveal)
    rows.sort(key=lambda row: (row.student.casefold(), row.student))
    table = [vars(Row("", "")), *(vars(row).values() for row in rows)]
    files.write(course.root / "grades.csv", _csv(table))
    totals = {(row.student, row.assignment): row.total for row in rows}
    lines = {s: [s, *(totals.get((s, name)) for name in names)] for s, _ in totals}
    # Without a byte-order mark, Excel garbles accented names.
    table = [["\ufeffstudent", *names], *lines.values()]
    files.write(course.root / "totals.csv", _csv(table))
    return rows


def _report(course: Store, book: Any, task: Assignment, reveal: bool) -> Iterator[Row]:
    """Write the pages of one assignment, and yield their rows."""
    name, results = task.name, course.results[task.name]
    records = gradebook.entered(course, book, name)
    tests = {label(c).grade_id: worth(c) for c in filter(is_test, task.master.cells)}
    for student, result in results.items():
        row = Row(student, name, handed_in=result.when, late="yes" * result.late)
        row.status = result.faults[0][0] if result.faults else result.status
        row.feedback = f"feedback/{course.ids[student]}/{name}.html"
        row.max_score = sum(tests.values())
        row.max_total = sum(map(worth, task.master.cells))
        row.max_written = row.max_total - row.max_score
        notes = [*result.doubts, *(note for _, note in result.faults), *result.notes]
        record, cells, twins = records.get(student), [], []
        if result.scored and record and result.source == task.digest:
            cells = nbformat.read(course.notebook("autograded", student, name), 4).cells
            notes += (stale := _count(row, record.grades, tests))
            twins = [
                f'the same "{files.printable(text)}" as {other}'
                for text, other in product(result.unique, results)
                if other != student and text in results[other].unique
            ]
            harmless = row.status in _HARMLESS and row.score == row.max_score
            fine = row.status == "ok" or harmless
            row.look = "yes" * bool(twins or stale or result.doubts or not fine)
        elif result.scored:
            row.status = "pending"
            notes = ["the source or this folder has changed since this was graded"]
        row.notes = "; ".join(twins + notes)  # a student's page names no classmate
        page = feedback.page(cells, task, reveal, row=row, notes=notes, record=record)
        files.write(course.root / row.feedback, page)
        yield row


def _count(row: Row, grades: list[Any], tests: dict[str, float]) -> list[str]:
    """Add up the points that are final, and name the marks that are not."""
    waiting = {grade.name for grade in grades if grade.needs_manual_grade}
    written = sum(grade.score for grade in grades if grade.name not in tests)
    row.score = sum(grade.auto_score or 0 for grade in grades if grade.name in tests)
    row.written = None if waiting.difference(tests) else written
    row.total = None if waiting else sum(grade.score for grade in grades)
    row.to_mark = len(waiting)
    stale = (g for g in grades if g.name in waiting and gradebook.is_by_hand(g))
    return [f"the mark of {g.score:g} on {g.name} awaits confirmation" for g in stale]


def _csv(rows: Iterable[Iterable[object]]) -> str:
    def field(value: object) -> str:
        if isinstance(value, str):
            # A spreadsheet would run these as formulas. In many countries it also
            # starts a new cell at a semicolon.
            return re.sub(r"(^|;)(?=[\s\"]*[=+@-])", r"\1'", value)
        return "" if value is None else f"{value:.10g}"

    csv.writer(text := io.StringIO()).writerows(map(field, row) for row in rows)
    return text.getvalue()


def summary(rows: list[Row], out: Path) -> Iterator[str]:
    """Yield what the instructor should read before signing the grades."""
    absent = [r for r in rows if r.notes == f"no notebook of {r.assignment}"]
    scored = [row for row in rows if row.score is not None]
    late = [row for row in rows if row.late]
    for title, some in {
        "Repaired and scored": [r for r in scored if r.status != "ok" and not r.look],
        "Scored, but have a look": [r for r in scored if r.look],
        "No score": [r for r in rows if r.score is None and r not in absent],
    }.items():
        yield from [f"{title}:"] if some else []
        for r in some:
            yield f"  {r.student}, {r.assignment}: {r.status} ({shorten(r.notes, 400)})"
    for title, some in ("Handed in nothing", absent), ("Late", late):
        if names := "; ".join(f"{row.student}, {row.assignment}" for row in some):
            yield f"{title}: {names}"
    counts = Counter(row.status for row in rows).most_common()
    yield ", ".join(f"{count} {status}" for status, count in counts)
    yield f"Answers to mark: {sum(row.to_mark or 0 for row in rows)}"
    yield f"Wrote grades.csv, totals.csv and feedback in {out}"
