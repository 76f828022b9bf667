"""Run the tests of one notebook, as a student does before handing it in."""

# mypy: allow-untyped-calls

import json
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from nbformat import from_dict
from nbgrader.utils import is_grade, is_locked, is_solution

from berkjones.course import assignments
from berkjones.course.assignments import ELSEWHERE, MARKER, Assignment, is_test, name_of
from berkjones.course.intake.collecting import File, beside, listing, recognise
from berkjones.course.intake.reading import Upload, read
from berkjones.course.intake.repair import Repaired
from berkjones.course.results.gradebook import failed_tests
from berkjones.course.running.execution import error_of, execute
from berkjones.course.running.kernel import Limits
from berkjones.course.syntax import assigned

_BLANK = ("", "YOUR ANSWER HERE", ELSEWHERE)


def check(path: Path, limits: Limits, source: Path) -> tuple[list[str], bool]:
    """Return a line on each test, run as `grade` runs it, and whether all is well."""
    upload = read(path)
    is_source = any(MARKER.search(cell.text) for cell in upload.cells)
    if not is_source and (handout := _handout(upload, source)):
        repaired = Repaired(upload, handout, {})
        notebook, lines = repaired.notebook, [f"note    {r}" for r in repaired.repairs]
    else:  # with nothing to repair it from, the notebook runs as it stands
        notebook = from_dict({"cells": [cell.node for cell in upload.cells]})
        answers = filter(is_solution, notebook.cells if is_source else [])
        shared = [name for cell in answers for name in assigned(cell.source)]
        handout = Assignment("", notebook, notebook, notebook, {}, shared)
        edited = (c for c in upload.cells if is_locked(c.node) and c.intact is False)
        lines = [f"EDITED  {cell.grade_id}: grading restores it" for cell in edited]
    if not (tests := sum(map(is_test, notebook.cells))):
        raise ValueError(
            f"{path} has no cell marked as a test. If your editor removed the marks, "
            "name the folder of the untouched hand-outs with --source"
        )
    nearby = list(islice(listing(File("", path.resolve().parent)), 10_000))
    found, _ = beside(File(path.name, path), nearby)
    paths = {name: file.path for name, file in found.items()}
    notebook, _ = execute(notebook, handout, paths, limits)
    failed = failed_tests(notebook)
    for index, cell in enumerate(notebook.cells):
        name = name_of(notebook.cells, index)
        if raised := error_of(cell):
            lines.append(f"FAILED  {name}: {raised}")
        elif is_test(cell):
            lines.append(f"{'PARTLY' if cell in failed else 'passed'}  {name}")
        elif is_grade(cell) and cell.source.strip() in _BLANK:
            lines.append(f"BLANK   {name}")
    clean = all(line.startswith(("passed", "note")) for line in lines)
    passed = f"{tests - len(failed)} of {tests} test cells pass"
    if blank := sum(line.startswith("BLANK") for line in lines):
        passed += f", and {blank} written answer(s) are blank"
    return [*lines, f"{passed}. Grading may add hidden tests."], clean


def _handout(upload: Upload, source: Path) -> Assignment | None:
    """Return the hand-out that the notebook carries, or else the one in ``source``."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):  # gone or damaged
        kept = from_dict(json.loads(upload.handout))
        return Assignment("", kept, kept, kept, {}, kept.pop("shared"))
    known = assignments.load(source) if source.is_dir() else {}
    found = known.get(recognise(upload, None, known) or "")
    return replace(found, master=found.handout) if found else None  # no hidden tests
