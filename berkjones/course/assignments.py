"""Read the instructor's notebooks, and make the hand-outs from them."""

# mypy: allow-untyped-calls

import copy
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors, utils
from nbgrader.nbgraderformat import MetadataValidator, ValidationError

from berkjones import files
from berkjones.course.syntax import assigned, words

_REGIONS = ("SOLUTION", "HIDDEN TESTS", "MARK SCHEME")
MARKER = re.compile(f"BEGIN ({'|'.join(_REGIONS)})")
ELSEWHERE = "*Blank. See the other cells, and any files handed in.*"  # for the marker


@dataclass(frozen=True)
class Assignment:
    """One assignment in its three forms, which have the same cells in one order."""

    name: str
    solution: NotebookNode  # the source as the instructor wrote it
    master: NotebookNode  # no solutions, but the hidden tests and the rubrics
    handout: NotebookNode  # none of the three
    support: dict[str, bytes]  # the other files of its folder, by relative path
    shared: list[str]  # names that the answers bind, and given cells may bind too

    @property
    def digest(self) -> str:
        """A fingerprint of everything in the source that bears on a grade."""
        cells = [
            (c.cell_type, c.source, json.dumps(label(c), sort_keys=True))
            for c in self.solution.cells
        ]
        return files.digest(cells, self.support)

    def contents(self, notebook: NotebookNode, root: Path) -> dict[Path, bytes]:
        """Return the files of one form of the assignment, in a folder of ``root``."""
        named = {**self.support, f"{self.name}.ipynb": dumps(notebook)}
        return {root / self.name / name: data for name, data in named.items()}


Known = dict[str, Assignment]


def label(cell: NotebookNode) -> Any:
    """Return a cell's nbgrader metadata, which is empty for an ordinary cell."""
    return cell.metadata.get("nbgrader", {})


def worth(cell: NotebookNode) -> float:
    """Return the points that a cell can earn."""
    graded = utils.is_grade(cell) or utils.is_task(cell)
    return float(label(cell).get("points", 0)) if graded else 0.0


def is_test(cell: NotebookNode) -> bool:
    """Tell whether nbgrader scores this cell automatically."""
    graded = utils.is_grade(cell) and not utils.is_solution(cell)
    return bool(graded and cell.cell_type == "code")


def is_blank(cell: NotebookNode) -> bool:
    """Tell whether this is an answer cell as it was handed out."""
    return utils.is_solution(cell) and is_intact(cell)


def is_intact(cell: NotebookNode) -> bool:
    """Tell from nbgrader's checksum whether a cell is as it was handed out."""
    try:
        return bool(label(cell)["checksum"] == utils.compute_checksum(cell))
    except (AttributeError, KeyError, TypeError, ValueError):  # damaged metadata
        return False


def name_of(cells: list[NotebookNode], index: int) -> str:
    """Return a cell's name in nbgrader, or else its number."""
    return str(label(cells[index]).get("grade_id", f"number {index + 1}"))


def dumps(notebook: NotebookNode) -> bytes:
    """Return the bytes of a notebook's file."""
    return f"{nbformat.writes(notebook)}\n".encode(errors="replace")


def load(source: Path) -> Known:
    """Read every ``<name>/<name>.ipynb`` of a folder."""
    found = {}
    for folder in sorted({path.parent for path in source.glob("[!.]*/[!.]*.ipynb")}):
        try:
            found[folder.name] = _read(folder)
        except (ValueError, RuntimeError, ValidationError) as error:
            cause = getattr(error, "message", error)
            raise ValueError(f"the assignment {folder} is faulty: {cause}") from error
    if not found:
        raise ValueError(
            f"{source} holds no assignment (<name>/<name>.ipynb). Run this in the "
            "project's folder, or name the folder of the assignments with --source"
        )
    return found


def select(known: Known, names: Sequence[str]) -> list[Assignment]:
    """Return the named assignments, or all if none is named."""
    for name in names:
        if name not in known:
            raise ValueError(f"no assignment {name!r}; there are {', '.join(known)}")
    return [a for a in known.values() if not names or a.name in names]


def release(source: Path, out: Path, names: Sequence[str] = ()) -> list[Path]:
    """Write the hand-outs, or nothing if that would replace a different file."""
    chosen = select(load(source), names)
    if files.inside(out, source):
        raise ValueError(f"--out {out} lies inside the sources; choose another folder")
    wanted = {p: data for a in chosen for p, data in a.contents(a.handout, out).items()}
    clashes = [p for p, data in wanted.items() if p.exists() and p.read_bytes() != data]
    if clashes:
        raise ValueError(
            "nothing was written, because these files differ from the hand-outs: "
            f"{', '.join(map(str, clashes))}. Move them away or choose another --out"
        )
    for path, data in wanted.items():
        files.write(path, data)
    return [out / a.name / f"{a.name}.ipynb" for a in chosen]


def _read(folder: Path) -> Assignment:
    path = folder / f"{folder.name}.ipynb"
    if list(folder.glob("[!.]*.ipynb")) != [path]:
        raise ValueError(f"it must hold exactly one notebook, named {path.name}")
    support = {}
    for other in filter(Path.is_file, sorted(folder.rglob("*"))):
        name = other.relative_to(folder).as_posix()
        if not re.search(r"(^|/)(\.|__pycache__)|\.ipynb$", name):
            support[name] = other.read_bytes()
    raw = json.loads(path.read_bytes())
    if not isinstance(raw, dict) or not isinstance(raw.get("cells"), list):
        raise ValueError(f"{path.name} is not a notebook")
    for number, cell in enumerate(raw["cells"], 1):
        cell.setdefault("id", f"{files.digest(folder.name)[:8]}-{number}")
    raw["nbformat_minor"] = max(5, raw.get("nbformat_minor", 0))
    nbformat.validate(raw)
    solution = nbformat.reads(json.dumps(raw), as_version=4)
    MetadataValidator().validate_nb(solution)
    for number, text in enumerate((cell.source for cell in solution.cells), 1):
        # After a mistyped marker nbgrader would hand out the region.
        for kind in _REGIONS:
            if text.count(f"BEGIN {kind}") != text.count(f"END {kind}"):
                raise ValueError(f"the {kind} markers in cell {number} do not pair up")
        if re.search("# (HASHED )?AUTOTEST", text):
            raise ValueError(f"cell {number} uses AUTOTEST, which is not supported")
    # The steps of `nbgrader generate_assignment`, paused where it fills the gradebook.
    master = _apply(solution, "LockCells", "ClearSolutions", "ClearOutput")
    handout = _apply(master, "ClearHiddenTests", "ClearMarkScheme")
    answers = (c.source for c in solution.cells if utils.is_solution(c))
    shown = words("\n".join(cell.source for cell in handout.cells))
    shared = sorted({name for code in answers for name in assigned(code)} & shown)
    # `check` repairs a student's notebook from this copy, as `grade` does from ours.
    kept = {"cells": handout.cells, "metadata": master.metadata, "shared": shared}
    handout.metadata["berkjones"] = {"handout": json.dumps(kept)}
    return Assignment(folder.name, solution, master, handout, support, shared)


def _apply(notebook: NotebookNode, *steps: str) -> NotebookNode:
    notebook = copy.deepcopy(notebook)
    for step in (*steps, "ComputeChecksums"):
        notebook, _ = getattr(preprocessors, step)().preprocess(notebook, {})
    return notebook
