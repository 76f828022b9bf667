"""Set a download against what has been graded, and repair the notebooks that count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from berkjones.course.assignments import ELSEWHERE, MARKER, Assignment, Known
from berkjones.course.intake import collecting, platforms
from berkjones.course.intake.collecting import File, some
from berkjones.course.intake.repair import Repaired
from berkjones.course.people import title
from berkjones.course.results.store import Result, Store
from berkjones.files import digest


@dataclass
class Job:
    """A repaired notebook."""

    student: str
    assignment: Assignment
    result: Result  # as it will be if the notebook runs without a fault
    notebook: Any
    beside: dict[str, Path]


class Download:
    """The submissions in one download, unpacked and read.

    Attributes
    ----------
    folders : list of Folder
        What each student handed in.
    purpose : list of str
        The assignment that the platform asked for, if it came from one.
    chosen : list of str
        The assignments to grade.
    notices : list of str
        What the instructor must be told at the end.
    """

    def __init__(self, path: Path, scratch: Path, known: Known, names: Sequence[str]):
        self.layout, self.folders, strays = platforms.read(path, scratch, list(known))
        self.origin = str(path.resolve())
        self.notices = [f"Layout: {self.layout}, {len(self.folders)} student(s)"]
        if strays:
            self.notices.append(f"NOT READ, being in no student's folder: {strays}")
        senders: dict[str, list[str]] = {}
        for folder in self.folders:
            folder.files = list(collecting.examine(folder.files, known, scratch))
            for name in {n for f in folder.files for n in (f.named, f.holds) if n}:
                senders.setdefault(name, []).append(title(folder.person))
        self.purpose = [] if self.layout == platforms.FOLDERS else _vote(senders, names)
        self.chosen = sorted({*(names or self.purpose or senders or known)})
        for name in [] if names else sorted(senders.keys() - self.chosen):
            self.notices.append(
                f"NOT GRADED: {name} from {'; '.join(senders[name])}, since this "
                f"download is for {self.purpose[0]}. If you want it, use --assignment"
            )

    def jobs(self, course: Store, assignment: Assignment) -> Iterator[Job]:
        """Yield each enrolled student's notebook, or record why there is none."""
        name = assignment.name
        results = course.results.setdefault(name, {})
        absent = dict.fromkeys(results, platforms.Folder({}))
        whole = self.layout == "Gradescope"  # the others may hold a part of the class
        present = {folder.row: folder for folder in self.folders if folder.row}
        for student, folder in (absent | present).items():
            old = results.setdefault(student, Result("missing", [], self.origin))
            new = old.next("ok", self.origin)
            asked = name in self.purpose and (whole or folder.files)
            if asked or not old.reply:  # else they are about another assignment
                new.late, new.reply = folder.late, folder.reply
            best = collecting.choose(folder.files, name, new)
            # Absence from this week's folder does not undo last week's grade.
            gone = asked or old.origin == self.origin
            meant = any(name in (file.named, file.holds) for file in folder.files)
            if old.origin != self.origin and "" < new.when < old.when:
                # The download may be old, or the student has gone back to this attempt.
                note = f"passed over an older attempt ({new.when}) in a later download"
                old.doubts = sorted({*old.doubts, note})
            elif best:
                try:
                    prepared = _prepare(best, folder.files, assignment, new)
                    yield Job(student, assignment, new, *prepared)
                except Exception as error:
                    results[student] = old.failed(error)
            elif gone and old.scored and not meant and new.status != "unreadable":
                old.status = "file-removed"
                old.notes = ["the score is that of an earlier download", *new.notes]
            elif gone or meant or old.status == "missing":
                results[student] = new
        kept = (s for s, r in results.items() if r.scored and r.origin != self.origin)
        if who := "; ".join(sorted(kept)):
            self.notices.append(f"{name} stands from an earlier download for: {who}")


def _vote(senders: dict[str, list[str]], names: Sequence[str]) -> list[str]:
    """Tell what a platform asked for. Last week's notebook must replace nothing."""
    top = max(map(len, senders.values()), default=0)
    most = sorted(name for name in senders if len(senders[name]) == top)
    if not names and len(most) != 1:
        which = " or ".join(most) or "any known assignment"
        raise ValueError(f"cannot tell if this is for {which}; use --assignment")
    return [name for name in most if name in names] or most or list(names)


def _prepare(best: File, files: list[File], task: Assignment, result: Result) -> Any:
    """Return the repaired notebook and the files beside it, and fill in the result."""
    found, left_out = collecting.beside(best, files)
    paths = {n: file.path for n, file in found.items() if n not in task.support}
    inner = {n: path for n, path in sorted(paths.items()) if not n.startswith("../")}
    repaired = Repaired(best.upload, task, paths)
    most = max(result.most, *(f.answered for f in files if f.holds == task.name))
    blank = any(cell.source == ELSEWHERE for cell in repaired.notebook.cells)
    upgraded = result.work and not result.inputs  # from format 1, whose 0 stands
    later = any(file.when > result.when for file in found.values())
    marked = any(MARKER.search(cell.text) for cell in best.upload.cells)
    lacking = sorted(set(result.beside).difference(inner))
    doubts = {
        f"has {best.answered} answer(s), and replaces {most}": best.answered < most,
        "has no answer filled in": not most,
        "a later attempt has other files, but not this notebook": later,
        "a written answer is blank, and may be elsewhere": blank and upgraded,
    }
    notes = {
        f"also handed in: {some(sorted({found[n] for n in inner}, key=str))}": inner,
        f"left out as links, or for their size: {some(left_out)}": left_out,
        f"lacks what came with it earlier: {some(lacking)}": lacking,
        "a written answer is blank, and may be elsewhere": blank and not upgraded,
        f"kept {repaired.added} added cell(s)": repaired.added,
        "was handed out from an earlier version of the source": repaired.outdated,
        "has markers that occur only in the instructor's source": marked,
    }
    result.doubts = list(filter(doubts.get, doubts))
    result.notes += [*repaired.repairs, *filter(notes.get, notes)]
    if repaired.repairs or left_out:
        result.status = "conflicting-copies" if repaired.conflict else "repaired"
    result.inputs = digest({n: sha256(inner[n].read_bytes()).digest() for n in inner})
    result.work, result.source = best.upload.digest, task.digest
    result.most, result.beside = most, [*inner, *lacking]
    return repaired.notebook, paths
