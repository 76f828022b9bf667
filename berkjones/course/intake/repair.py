"""Rebuild a sound notebook from the student's cells and the instructor's.

The student's cells keep their order. Of the student's file only the text, the cell
types and pasted pictures survive: tests, metadata and kernel come from the source.
"""

# mypy: allow-untyped-calls

import copy
from difflib import SequenceMatcher
from itertools import product, takewhile
from pathlib import Path
from typing import Any

from nbformat import from_dict
from nbformat.v4 import new_code_cell
from nbgrader.utils import is_locked, is_solution, is_task

from berkjones.course import pictures
from berkjones.course.assignments import ELSEWHERE, Assignment, is_test, label, name_of
from berkjones.course.intake.reading import Cell, Upload, squeeze
from berkjones.course.syntax import additions, defined, statements, words
from berkjones.files import printable


class Repaired:
    """A submission as a ``notebook`` that nbgrader accepts, and what that took.

    Attributes
    ----------
    repairs : list of str
    added : int
        The number of the student's own cells.
    conflict : bool
        Whether copies of an answer differ in their code.
    outdated : bool
        Whether it was handed out from an earlier version of the source.
    """

    def __init__(self, upload: Upload, assignment: Assignment, beside: dict[str, Path]):
        self.given, self.full = assignment.handout.cells, assignment.master.cells
        self.cells, self.repairs = list(map(copy.copy, upload.cells)), [*upload.repairs]
        self.conflict = self.outdated = False
        self.notebook = copy.deepcopy(assignment.master)
        kernel = self.notebook.metadata.get("kernelspec", {})
        if upload.kernel != kernel.get("name", ""):
            was = printable(upload.kernel[:40]) or "missing"
            self.repairs.append(f"reset the kernel name, which was {was}")
        self._renew()
        self._identify()
        for role in range(len(self.given)):
            self._settle(role)
        self.added = sum(c.role is None and self._edited(c) for c in self.cells)
        self._lower_tests()
        texts = (cell.text for cell in upload.cells if cell.kind != "code")
        if photos := pictures.gallery("\n".join(texts), beside):
            self.cells.append(Cell("markdown", photos))
        wrote = bool(beside) or any(map(self._edited, self.cells))
        self.notebook.cells = [self._build(c, beside, wrote) for c in self.cells]
        for number, cell in enumerate(self.notebook.cells):
            cell.id = f"cell-{number}"

    def _holders(self, role: int) -> list[Cell]:
        return [cell for cell in self.cells if cell.role == role]

    def _after(self, *roles: int) -> int:
        """Return the place behind the last cell that has one of these roles."""
        places = (i for i, cell in enumerate(self.cells, 1) if cell.role in roles)
        return max(places, default=0)

    def _start(self, role: int) -> int:
        """Return the place behind the nearest earlier cell of the hand-out."""
        return next(filter(None, map(self._after, reversed(range(role)))), 0)

    def _unclaimed(self, start: int) -> list[Cell]:
        return list(takewhile(lambda cell: cell.role is None, self.cells[start:]))

    def _nearby(self, role: int, kind: str = "") -> list[Cell]:
        """Return the unclaimed cells where this one should be, perhaps of one kind."""
        return [c for c in self._unclaimed(self._start(role)) if kind in ("", c.kind)]

    def _defines(self, cell: Cell, role: int) -> bool:
        """Tell a code cell that defines a function which this answer asks for."""
        asked = defined(self.given[role].source)
        return cell.kind == "code" and not asked.isdisjoint(defined(cell.text))

    def _same(self, cell: Cell, role: int | None) -> bool:
        forms = () if role is None else (self.given[role], self.full[role])
        return squeeze(cell.text) in (squeeze(form.source) for form in forms)

    def _edited(self, cell: Cell) -> bool:
        return not (cell.intact or self._same(cell, cell.role) or not cell.text.strip())

    def _report(self, role: int, what: str) -> None:
        self.repairs.append(f"cell {name_of(self.given, role)} {what}")

    def _renew(self) -> None:
        """Match cells by nbgrader's id, and renew those of an earlier hand-out."""
        roles = {label(c).get("grade_id"): role for role, c in enumerate(self.given)}
        used = {word for c in self.cells if not c.intact for word in words(c.text)}
        for cell in list(self.cells):
            role = cell.role = roles.get(cell.grade_id)
            if cell.intact and is_solution(cell.node) and "YOUR " not in cell.text:
                cell.intact = False  # some tool has renewed a real answer's checksum
            if not cell.intact or self._same(cell, role):
                continue
            self.outdated |= cell.grade_id != "need-package"  # which the site adds
            text = "" if role is None else self.given[role].source
            tools = Cell("code", additions(cell.text, text, assignments=False))
            # The answers may need what the old cell imported or defined.
            if cell.kind == "code" and used & words(tools.text) - words(text):
                self.cells.insert(self.cells.index(cell), tools)
            cell.text, tools.intact = text, True
            if role is None:
                self.cells.remove(cell)

    def _identify(self) -> None:
        """Match the other cells by their text, Jupyter's id, their place or content."""
        given, labelled = self.given, {cell.role for cell in self.cells}
        answers = [role for role, cell in enumerate(given) if is_solution(cell)]
        fixed = [role for role in range(len(given)) if role not in answers]

        for roles, fits, every in [
            (fixed, self._same, False),  # blank answers look alike, so text cannot tell
            (fixed + answers, lambda c, r: c.cell_id == given[r].id, False),
            (fixed, lambda c, r: c in self._nearby(r) and _alike(c, given[r]), False),
            (fixed, self._same, True),  # copies, lest one pass for an answer
            (answers, self._defines, True),
            (answers, lambda c, r: c in self._nearby(r, given[r].cell_type), False),
        ]:
            for role, cell in product(roles, self.cells):
                free = cell.role is None and (every or not self._holders(role))
                if free and cell.text.strip() and fits(cell, role):
                    cell.role = role
        found = {cell.role for cell in self.cells if cell.role is not None} - labelled
        if count := sum("grade_id" in label(given[role]) for role in found):
            self.repairs.append(f"restored the metadata of {count} cell(s)")

    def _settle(self, role: int) -> None:
        """Leave one cell in this role, and lose nothing that the student wrote."""
        given = self.given[role]
        code, answer = given.cell_type == "code", is_solution(given)
        guarded = answer or is_locked(given) or is_task(given)
        if not self._holders(role) and (guarded or code):
            if answer or not self.outdated:  # else it may be new
                self._report(role, "was missing and was put back")
            # A stub would overwrite an answer in another cell.
            hollow = answer and code and "points" not in label(given)
            text = "" if hollow else given.source
            place = self._start(role)  # a test goes after the helpers, a set-up before
            place += len(self._unclaimed(place)) * is_test(given)
            self.cells.insert(place, Cell(given.cell_type, text, role))
        if not guarded:
            return
        copies = self._holders(role)
        edited = list(filter(self._edited, copies))
        pick = self._code if code else self._prose
        kept = (pick if answer else self._locked)(role, copies, edited)
        for cell in (cell for cell in copies if cell is not kept):
            cell.role = None
            if cell not in edited:
                self.cells.remove(cell)
        if len(copies) > 1:
            self._report(role, "occurs more than once, and nothing written is lost")
        if kept.kind != given.cell_type:
            self._report(role, f"was changed back to {given.cell_type}")

    def _locked(self, role: int, copies: list[Cell], edited: list[Cell]) -> Cell:
        given = self.given[role]
        intact = [cell for cell in copies if cell not in edited]
        kept = (intact or copies)[-1 if is_test(given) else 0]
        if not self._same(kept, role):
            self._report(role, "differed from the source and was restored")
            # The edit may be an import that the answers need, which runs first so that
            # the source prevails, or an answer typed into its question.
            edits = [Cell(kept.kind, kept.text, attachments=kept.attachments)]
            if is_test(given):  # what may not run there is shown as text
                typed = (t for t in kept.text.split("\n") if t not in given.source)
                edits = [Cell("markdown", "\n".join(f"    {line}" for line in typed))]
                edits += [Cell("code", additions(kept.text, given.source, True))]
            place = self.cells.index(kept) + (given.cell_type != "code")
            self.cells[place:place] = filter(self._edited, edits)
        return kept

    def _code(self, role: int, copies: list[Cell], edited: list[Cell]) -> Cell:
        others = [c for c in self.cells if c in edited or c not in copies]
        others = [cell for cell in others if self._defines(cell, role)]
        if others and any(self._same(cell, role) for cell in copies):
            stub = Cell("code", self.given[role].source, intact=True)  # may give more
            self.cells.insert(self.cells.index(others[0]), stub)
        if others and not edited:  # emptied and moved there, so that its tests follow
            self._report(role, "was blank, but another cell defines its function")
            self.cells.insert(self.cells.index(others[-1]) + 1, Cell("code", "", role))
            return self.cells[self.cells.index(others[-1]) + 1]
        # A copy turned into text is an attempt that the student switched off.
        live = [cell for cell in edited if cell.kind == "code"] or edited[-1:] or copies
        if edited and len({squeeze(cell.text) for cell in live}) > 1:
            self.conflict = True
            self._report(role, "has copies that differ, which ran top to bottom")
        tests = (r for r in range(role, len(self.given)) if is_test(self.given[r]))
        above = self.cells[: next(map(self._after, tests), 0)]
        return ([cell for cell in live if cell in above] or live)[-1]

    def _prose(self, role: int, copies: list[Cell], edited: list[Cell]) -> Cell:
        kept = (edited or copies)[0]
        near = filter(self._edited, self._nearby(role) + self._nearby(role + 1))
        # A new cell starts as code, so prose may stand in one.
        texts = [c for c in near if c.kind != "code" or not statements(c.text)]
        if texts and not edited:
            self._report(role, "was blank, so the text next to it is the answer")
        if parts := edited or texts:
            kept.text = "\n\n".join({squeeze(c.text): c.text for c in parts}.values())
            kept.attachments = {k: v for c in parts for k, v in c.attachments.items()}
            self.cells = [c for c in self.cells if c is kept or c not in parts]
            kept.intact = False
        return kept

    def _lower_tests(self) -> None:
        """Put each test below all the code that precedes it in the source."""
        code = [role for role, c in enumerate(self.given) if c.cell_type == "code"]
        for count, role in enumerate(code):
            place = self._after(*code[:count])
            if is_test(self.given[role]) and self._after(role) < place:
                (test,) = self._holders(role)
                self.cells.insert(place + len(self._unclaimed(place)), test)
                self.cells.remove(test)  # where it was, which comes first
                self._report(role, "was moved below the code that it may need")

    def _build(self, cell: Cell, beside: dict[str, Path], wrote: bool) -> Any:
        kind, text, metadata = cell.kind, cell.text, {}
        if cell.role is not None:
            given = copy.deepcopy(self.full[cell.role])
            written = is_solution(given) and given.cell_type != "code"
            if written and wrote and not self._edited(cell):
                text = ELSEWHERE  # no rule can tell where it went, so the marker must
            elif is_locked(given) or is_task(given) or self._same(cell, cell.role):
                return given
            if is_solution(given):
                kind, metadata = given.cell_type, given.metadata
        if kind == "code":
            return new_code_cell(text, metadata=metadata)
        source, shown, lost = pictures.embed(text, cell.attachments, beside)
        self.repairs += [f"cannot show the picture {printable(n[:60])}" for n in lost]
        made = {"cell_type": "markdown", "metadata": metadata, "source": source}
        return from_dict(made | ({"attachments": shown} if shown else {}))


def _alike(cell: Cell, given: Any) -> bool:
    ours, theirs = given.source.split(), cell.text.split()
    heading = ours[:1] == ["##"] and ours[:3] == theirs[:3]  # such as "## Question 1."
    return heading or SequenceMatcher(None, theirs, ours).ratio() > 0.7
