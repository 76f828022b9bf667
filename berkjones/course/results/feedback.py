"""A student's feedback page: one file, without scripts, that keeps the secrets.

nbgrader's own page prints the hidden tests and the rubrics, runs the student's HTML
and loads scripts from the network, so it is not used.
"""

# mypy: allow-untyped-calls

import math
import re
from pathlib import Path
from typing import Any

from jinja2 import Template
from nbconvert.filters.ansi import strip_ansi
from nbgrader.utils import is_solution

from berkjones.course import pictures
from berkjones.course.assignments import Assignment, is_test, label
from berkjones.course.results.markup import render
from berkjones.course.running.outputs import STOPPED
from berkjones.course.syntax import public_lines

_TEXT = Path(__file__).with_name("feedback.html").read_text("utf-8")
_TEMPLATE = Template(_TEXT, autoescape=True, trim_blocks=True)
_TEMPLATE.globals.update(markdown=render, picture=pictures.of, plain=strip_ansi)


def page(cells: list[Any], assignment: Assignment, reveal: bool, **facts: Any) -> str:
    """Return the page for these executed cells, which are changed on the way.

    The template's ``facts`` are the ``row``, its ``notes`` and nbgrader's ``record``.
    """
    given = (cell for cell in assignment.handout.cells if not is_solution(cell))
    public = {label(cell).get("grade_id"): cell.source for cell in given}
    cells = [cell for cell in cells if reveal or not cell.metadata.get("for_marker")]
    for cell in cells:
        cell.name = label(cell).get("grade_id", "")
        cell.kind = "Test" if is_test(cell) else "Answer" if is_solution(cell) else ""
        error = next((out for out in cell.get("outputs", []) if "ename" in out), None)
        line = cell.metadata.get("failed_line") or _line(error)
        cell.tries = _tries(cell.source, line if error else math.inf) * is_test(cell)
        # The other output of a cell with secrets may quote them.
        if public.get(cell.name, cell.source) != cell.source and not reveal:
            cell.outputs = [_censored(error, line, cell.source)] if error else []
            cell.source = public[cell.name]
    return str(_TEMPLATE.render(facts, cells=cells))


def _line(error: Any) -> int:
    """Return the line that failed, or 0. Format 1 has it only in the traceback."""
    trace = strip_ansi("\n".join(error.traceback if error else []))
    frames = re.findall(r"^Cell In\[\d+\], line (\d+)", trace, re.MULTILINE)
    return int(frames[0]) if frames and trace.count("Traceback (most recent") < 2 else 0


def _tries(code: str, line: float) -> list[tuple[str, str]]:
    """Return what each hidden check tries, and how it went if this line failed."""
    lines = enumerate(code.lstrip().split("\n"), 1)
    tries = {n: m[1] for n, t in lines if (m := re.match(r"\s*# Tries: *(.+)", t))}
    failed = max((n for n in [*tries, math.inf] if n <= line), default=0)
    ends = {failed: "failed"} | {n: "passed" for n in tries if n < failed}
    later = "not reached" if line else "not known"
    return [(text, ends.get(n, later)) for n, text in tries.items()]


def _censored(error: Any, line: int, code: str) -> dict[str, list[str]]:
    if error.ename == STOPPED:
        return {"traceback": [error.evalue]}
    if 0 < line <= public_lines(code):
        return {"traceback": [f"{error.ename}: {error.evalue}"]}
    return {"traceback": [f"A hidden test failed ({error.ename})."]}
