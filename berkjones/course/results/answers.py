"""Tell which answers have changed, and show the marker what hidden tests print."""

# mypy: allow-untyped-calls

import re
from itertools import takewhile
from textwrap import indent

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from nbgrader.utils import is_grade, is_locked, is_solution, is_task

from berkjones.course.assignments import ELSEWHERE, is_test, label, worth
from berkjones.course.intake.reading import squeeze
from berkjones.course.syntax import defined, words


def brief_marker(notebook: NotebookNode) -> list[str]:
    """Put what the hidden regions printed below each written answer.

    Return the texts in it that no other submission should share.
    """
    printed = "".join(cell.metadata.pop("printed", "") for cell in notebook.cells)
    text = f"**For the marker, from the hidden tests:**\n\n{indent(printed, '    ')}"
    for index, cell in reversed(list(enumerate(notebook.cells))):
        if printed.strip() and is_grade(cell) and is_solution(cell):
            note = new_markdown_cell(text, metadata={"for_marker": True})
            notebook.cells.insert(index + 1, note)
    return sorted(set(re.findall(r"^Unique: *(\S.*)", printed, re.MULTILINE)))


def changed(before: list[NotebookNode], after: list[NotebookNode]) -> set[str]:
    """Return the cells whose marks were given to something else than is there now."""
    old = _marked(before)
    return {name for name, work in _marked(after).items() if old.get(name) != work}


def _marked(cells: list[NotebookNode]) -> dict[str, object]:
    """Return the student's work that a mark on each cell rests on."""
    cells = [cell for cell in cells if not cell.metadata.get("for_marker")]
    added = [cell for cell in cells if not label(cell)]
    found, code = {}, []
    for index, cell in enumerate(cells):
        if is_solution(cell) and cell.cell_type == "code":
            code = [cell, *(c for c in added if defined(c.source) & words(cell.source))]
        if is_test(cell):
            work = code
        elif is_task(cell) or cell.source == ELSEWHERE:
            work = [*added, *filter(is_solution, cells)] if worth(cell) else []
        else:  # the work that leads up to it or continues it, and any note elsewhere
            above = takewhile(lambda c: not is_grade(c), reversed(cells[:index]))
            below = takewhile(lambda c: not label(c), cells[index + 1 :])
            work = [c for c in (*above, cell, *below) if not is_locked(c)]
            work += [c for c in added if c.cell_type != "code"]
        if is_grade(cell) or is_task(cell):
            found[label(cell).grade_id] = [_seen(c) for c in work if c.source]
    return dict(found)


def _seen(cell: NotebookNode) -> object:
    shown = [out.get("text") or out.get("data") for out in cell.get("outputs", [])]
    return squeeze(cell.source), cell.get("attachments"), shown
