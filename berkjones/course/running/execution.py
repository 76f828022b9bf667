"""Execute a notebook so that one faulty cell does not take the others with it.

nbgrader reads a test cell without an error as a pass. So every cell that did not run
to a clean end is given an error here, whatever it printed.
"""

# mypy: allow-untyped-calls

import copy
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbgrader.utils import determine_grade, is_locked, is_solution

from berkjones import files
from berkjones.course.assignments import Assignment, is_blank, is_test, name_of
from berkjones.course.running.kernel import Kernel, Limits
from berkjones.course.running.outputs import stopped, tidy
from berkjones.course.syntax import public_lines, salvage

Fault = tuple[str, str]  # a status and a note
_SPARE_CELLS = 10  # time limits granted to a notebook, beyond one for each test
_REFEREE = '__import__("sys").referee'  # out of reach of %reset and of students' names
_INSIDE = Path(__file__).with_name("inside.py").read_text("utf-8")
# A kernel's faults, and the errors that have a status of their own.
_FAULTS = {
    "timeout": ("timeout", "ran for more than {0.seconds:g} s"),
    "memory": ("memory", "needed more than {0.megabytes} MB"),
    "MemoryError": ("memory", "needed more than {0.megabytes} MB"),
    "crash": ("crash", "ended the kernel"),
    "SystemExit": ("exit", "called exit"),
    "StdinNotImplementedError": ("input", "waited for input"),
    "ModuleNotFoundError": ("import", "needs a module that is not there ({1})"),
}
_MILDNESS = {"unfinished": -1, "cell-error": 1, "renamed": 2, "output": 3}


def execute(
    notebook: Any, assignment: Assignment, beside: dict[str, Path], limits: Limits
) -> tuple[Any, list[Fault]]:
    """Return a copy with the cells run from top to bottom, and its faults, worst first.

    They run in a scratch folder with copies of the assignment's files and of those
    ``beside``, whose names may start with "../". What the hidden regions of a cell
    print goes into its metadata, as ``printed``.
    """
    cells = (notebook := copy.deepcopy(notebook)).cells
    budget = limits.seconds * (sum(map(is_test, cells)) + _SPARE_CELLS)
    deadline = time.monotonic() + budget
    todo = {i: cell.source for i, cell in enumerate(cells) if cell.cell_type == "code"}
    outcomes: dict[int, Any] = {}
    start = f"{_INSIDE}\n{_REFEREE} = Referee(get_ipython(), {assignment.shared})"
    # A socket's path is limited.
    short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 70 else None
    with tempfile.TemporaryDirectory(dir=short, ignore_cleanup_errors=True) as home:
        depth = max((name.count("../") for name in beside), default=0)
        folder = Path(home, *["work"] * (depth + 1))  # so that ".." is scratch as well
        folder.mkdir(parents=True)
        contents = {name: path.read_bytes() for name, path in beside.items()}
        for name, data in (contents | assignment.support).items():
            files.write(folder / name, data)
        # A kernel that dies is replaced by one that starts from the top, with less
        # of each faulty cell. What counts is the first outcome of a cell.
        while len(outcomes) < len(todo) and time.monotonic() < deadline:
            with (kernel := Kernel(Path(home), limits)).started(folder):
                if kernel.run(f"exec({start!r}, {{}})").failed:
                    raise OSError("the kernel cannot start in --timeout and --memory")
                for index, code in todo.items():
                    if kernel.over.is_set() or time.monotonic() > deadline:
                        break
                    outcome = _attempt(kernel, cells[index], code)
                    outcomes.setdefault(index, outcome)
                    todo[index] = salvage(code) if outcome.fault else code
    faults = dict.fromkeys(_judge(cells, outcomes, limits))
    for index in todo.keys() - outcomes.keys():
        cells[index].outputs = [stopped("was not run, for lack of time")]
        faults["unfinished", f"the notebook ran for over {budget:g} s"] = None
    return notebook, sorted(faults, key=lambda fault: _MILDNESS.get(fault[0], 0))


def error_of(cell: Any) -> str:
    """Return the name and the message of an executed cell's error, if it has one."""
    found = (f"{o.ename}: {o.evalue}" for o in cell.get("outputs", []) if "ename" in o)
    return next(found, "").rstrip(": ")


def _attempt(kernel: Kernel, cell: Any, code: str) -> Any:
    role = "test" if is_test(cell) else "given" if is_locked(cell) else "student"
    ready = f"{_REFEREE}.expect({role!r}, {public_lines(code)})"
    kernel.run(ready)
    outcome = kernel.run(code, numbered=True)
    # After `range = 5` in a scratch cell, a right answer's loops fail too.
    if role != "student" and outcome.failed and not outcome.fault:
        aside = kernel.run(f"{ready}; {_REFEREE}.set_aside()").metadata.get("aside")
        again = kernel.run(code, numbered=True) if aside else outcome
        if again.fault or not again.failed:
            outcome, again.metadata.aside = again, aside
    return outcome


def _judge(cells: Any, outcomes: dict[int, Any], limits: Limits) -> Iterator[Fault]:
    """Store each cell's outputs, and yield what went wrong."""
    answer = ""  # the answer that the next tests are for, unless it is blank
    for index, outcome in outcomes.items():
        cell, name = cells[index], f"cell {name_of(cells, index)}"
        if is_solution(cell):
            answer = name if cell.source.strip() and not is_blank(cell) else ""
        said = files.printable(error_of(outcome)[:120]) if outcome.failed else ""
        raised = said.partition(":")[0]
        status, cause = _FAULTS.get(outcome.fault or raised, ("", ""))
        if cause := cause.format(limits, said):
            yield status, f"{name} {cause}"
        elif raised and not (is_locked(cell) or is_blank(cell)):
            yield "cell-error", f"{name} raised {said}"
        elif is_test(cell) and answer and raised not in ("", "AssertionError"):
            # The message could quote a hidden test.
            yield "cell-error", f"the tests of {answer} met {raised}"
        if aside := outcome.metadata.pop("aside", ""):
            yield "renamed", f"set aside the changes to {aside}"
        cell.metadata.update(outcome.metadata)
        cell.execution_count = outcome.execution_count
        cell.outputs = [out for out in outcome.outputs if "ename" not in out]
        if outcome.failed or outcome.fault:  # a value would pass for partial credit
            errors = (o for o in outcome.outputs if "ename" in o and not outcome.fault)
            cell.outputs = [out for out in cell.outputs if "execution_count" not in out]
            cell.outputs.append(next(errors, stopped(cause or "failed")))
        if tidy(cell.outputs):
            yield "output", f"{name} wrote too much output, which was cut"
        try:
            is_test(cell) and determine_grade(cell)
        except ValueError:
            cell.outputs = [stopped("gave more points than it is worth")]
