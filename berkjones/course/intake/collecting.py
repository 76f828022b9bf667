"""Decide which of a student's files answers which assignment."""

import posixpath
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from nbgrader.utils import is_solution

from berkjones.course.assignments import Known
from berkjones.course.intake import reading
from berkjones.course.intake.archives import unpack
from berkjones.course.intake.reading import Upload, squeeze
from berkjones.course.people import plain
from berkjones.course.results.store import Result
from berkjones.course.syntax import defined
from berkjones.files import printable

MAX_FILES = 1000  # that go with a notebook; together they may be as large as one
# A file or folder that a tool made, not a person.
LEFTOVER = re.compile(r"(^|/)(\.|(__MACOSX|__pycache__|site-packages)(/|$))")


@dataclass(eq=False)
class File:
    """One file of a student's, and from ``upload`` on what `examine` finds in it."""

    name: str  # its path within what the student handed in
    path: Path
    when: str = ""  # the time of its attempt, if known, in a form that sorts
    replaced: bool = False  # by a later upload of the same name
    upload: Any = None  # the Upload, if it is a notebook
    problem: str = ""  # why a notebook or a zip file cannot be read
    named: str | None = None  # the assignment that a notebook's path mentions
    holds: str | None = None  # the assignment that its cells belong to
    work: list[str] = field(default_factory=list)  # the cells that no hand-out has
    answered: int = 0  # about how many of the hand-out's answers are filled in

    def __str__(self) -> str:
        return printable(self.name)


def listing(folder: File) -> Iterator[File]:
    """Yield the files in a folder, at any depth. Its name starts theirs."""
    for path in filter(Path.is_file, folder.path.rglob("*")):
        name = Path(folder.name, path.relative_to(folder.path)).as_posix()
        yield replace(folder, name=name, path=path)


def examine(files: Iterable[File], known: Known, scratch: Path) -> Iterator[File]:
    """Yield a student's files with the notebooks read and the zip files unpacked."""
    for file in sorted(files, key=str):
        name, wanted = file.name.lower(), not LEFTOVER.search(file.name)
        try:
            if wanted and reading.resembles_notebook(file.path):
                _read(file, known)
            elif wanted and name.endswith(".zip") and ".zip/" not in name:
                target = Path(tempfile.mkdtemp(dir=scratch), "unpacked")
                unpack(file.path, target, reading.MAX_MEGABYTES)
                yield from examine(listing(replace(file, path=target)), known, scratch)
                continue
        except ValueError as error:
            file.problem = str(error).removeprefix(f"{file.path} ")
        yield file


def _read(file: File, known: Known) -> None:
    parts, names = file.name.split("/")[::-1], sorted(known, key=len, reverse=True)
    file.named = next((n for p in parts for n in names if plain(n) in plain(p)), None)
    file.upload = reading.read(file.path)
    file.holds = recognise(file.upload, file.named, known)
    cells = known[file.holds].handout.cells if file.holds else []
    given = {"", *(squeeze(cell.source) for cell in cells)}
    texts = (squeeze(cell.text) for cell in file.upload.cells if not cell.intact)
    file.work = [text for text in texts if text not in given]
    stubs = [squeeze(cell.source) for cell in cells if is_solution(cell)]
    blank = sum(squeeze(cell.text) in stubs for cell in file.upload.cells)
    file.answered = min(len(file.work), max(0, len(stubs) - blank))


def recognise(upload: Upload, named: str | None, known: Known) -> str | None:
    """Tell the assignment from the text, since names and metadata get lost."""
    text = "\n".join(cell.text for cell in upload.cells)
    lines, names = set(squeeze(text).splitlines()), defined(text)

    def likeness(name: str) -> tuple[float, bool]:
        cells = known[name].handout.cells
        given = {line for c in cells for line in squeeze(c.source).splitlines()}
        asked = {n for c in cells if is_solution(c) for n in defined(c.source)}
        shares = [len(a & b) / len(a) for a, b in ((given, lines), (asked, names)) if a]
        return sum(shares), name == named

    # The share of the hand-out's lines plus the share of the functions asked for:
    # 2 for an intact notebook, and over 1 for one that has nothing but the answers.
    best = max(known, key=likeness, default=None)
    return best if best and likeness(best)[0] >= 0.5 else None


def choose(files: list[File], name: str, result: Result) -> File | None:
    """Pick the notebook to grade, without ever guessing between different versions.

    The ``result`` gets the status, the notes and the time of the attempt.
    """
    notes = result.notes
    notes += [f"a later upload replaces {file}" for file in files if file.replaced]
    meant = [f for f in files if name in (f.named, f.holds)]
    odd = [f for f in files if (f.upload or f.problem) and not (f.named or f.holds)]
    # An attempt that only adds some other file leaves the last notebook standing.
    attempts = meant + [f for f in odd if f.problem]
    result.when = max((f.when for f in attempts), default="")
    if earlier := sorted({f.when for f in meant} - {result.when, ""}):
        notes.append(f"the latest attempt counts, not that of {some(earlier)}")
    present = [f for f in meant + odd if not (f.replaced or "" < f.when < result.when)]
    mine = [f for f in present if f.holds == name]
    # A file handed in under another assignment's name counts only as a last resort.
    mine = [f for f in mine if f.named in (name, None)] or mine
    suspects = [f for f in present if f not in mine and f.named in (name, None)]
    notes += [f"{f} {f.problem or f'is not a notebook of {name}'}" for f in suspects]
    if old := [f for f in files if LEFTOVER.search(f.name) and ".ipynb" in f.name[-6:]]:
        notes.append(f"ignored leftovers: {some(old)}")
    damaged = any(f.problem for f in suspects)
    full = [f for f in mine if all(_within(other.work, f.work) for other in mine)]
    best = min(full, key=lambda f: len(f.name), default=None)
    if damaged and not any(f.work for f in mine):  # a blank hand-out is not the work
        result.status, best = "unreadable", None
    elif not mine:
        result.status, result.when = "wrong-notebook" if suspects else "missing", ""
        seen = f"; the folder holds {some(files)}" if files else ""
        notes.insert(0, f"no notebook of {name}{seen}")
    elif not best:
        result.status = "several-versions"
        notes.insert(0, f"these versions differ, so keep one: {some(mine)}")
    elif rest := [f for f in mine if f is not best]:
        notes.insert(0, f"graded {best}, which has all the work of {some(rest)}")
    elif best.name not in (f"{name}.ipynb", f"{name}/{name}.ipynb"):
        notes.insert(0, f"graded {best}")
    if best and (len(mine) > 1 or damaged):
        result.status = "repaired"
    return best


def beside(notebook: File, files: list[File]) -> tuple[dict[str, File], list[File]]:
    """Return the files to put in a notebook's folder, and those that do not fit.

    One from above that folder is put both into it and where it was, under "../".
    """

    def unzipped(file: File) -> PurePosixPath:
        return PurePosixPath(re.sub(r"(?i)[^/]*\.zip/", "", file.name))

    home, found, left_out = unzipped(notebook).parent, dict[str, File](), []
    room = reading.MAX_MEGABYTES * 2**20
    homes = (f.name.rpartition("/")[0] + "/" for f in files if f.holds)
    apart = tuple(other for other in homes if not notebook.name.startswith(other))
    # Of two files of one name, the later attempt's counts. Code comes before data.
    files = sorted(files, key=lambda file: (file.when, file.name), reverse=True)
    files.sort(key=lambda file: (file.path.suffix != ".py", file.name.count("/")))
    for file in files:
        path = unzipped(file)
        shared = next(p for p in (home, *home.parents) if path.is_relative_to(p))
        name = str(path.relative_to(shared))
        unwanted = file.holds or file.problem or file.replaced or name in found
        if unwanted or file.name.startswith(apart) or LEFTOVER.search(file.name):
            continue
        size = file.path.stat().st_size
        if file.path.is_symlink() or size > room or len(found) >= MAX_FILES:
            left_out.append(file)
        else:
            found[name], room = file, room - size
    above = {posixpath.relpath(unzipped(f), home): f for f in found.values()}
    # Platforms and browsers number a file that they have seen before.
    originals = {re.sub(r"(-\d+| \(\d+\))\.py$", ".py", n): f for n, f in found.items()}
    return above | originals | found, left_out


def _within(part: list[str], whole: list[str]) -> bool:
    """Tell whether the cells of one version all occur in another, in their order."""
    rest = iter(whole)
    return all(text in rest for text in part)


def some(items: Iterable[object]) -> str:
    """Name the first few, and count the rest."""
    names = [printable(str(item)) for item in items]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
