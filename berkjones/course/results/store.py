"""The output folder: an nbgrader course directory, plus ``course.json``."""

import json
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from berkjones import files
from berkjones.course.people import Person, describe

FORMAT = 2  # format 1 lacks `people`, and the fields of a result from `inputs` on
INDEX = "course.json"
OWNED = ["source", "release", "submitted", "autograded", "feedback", "upload"]
OWNED += ["gradebook.db", "nbgrader_config.py", "grades.csv", "totals.csv"]


@dataclass
class Result:
    """How one student's assignment fared. The points are in the gradebook."""

    status: str
    notes: list[str]
    origin: str  # the folder of submissions that it came from
    scored: bool = False
    work: str = ""  # fingerprint of the submission last entered in the gradebook
    source: str = ""  # fingerprint of the source that it was graded against
    limits: str = ""  # the limits, if it ran into one
    faults: Sequence[Sequence[str]] = ()  # each a status and a note
    inputs: str = ""  # fingerprint of the files handed in beside the notebook
    unique: Sequence[str] = ()  # what no classmate should share
    when: str = ""  # the time of the attempt, if the platform gives it
    late: bool = False
    reply: str = ""  # the path of the page in the zip of feedback
    most: int = 0  # the answers filled in by the fullest attempt of the term
    doubts: Sequence[str] = ()  # notes that ask for a look
    beside: Sequence[str] = ()  # every file that came with it

    def next(self, status: str, origin: str, *notes: str) -> "Result":
        """Start another result, which remembers what the marks were given to."""
        blank = replace(self, scored=False, source="", faults=(), doubts=())
        return replace(blank, status=status, notes=[*notes], origin=origin)

    def failed(self, error: Exception) -> "Result":
        """Note a failure of our own, so that the rest of the class is still graded."""
        return self.next("error", self.origin, f"the grader failed: {error!r}"[:300])


@dataclass
class Store:
    """What is known of a course, by assignment and student."""

    root: Path
    ids: dict[str, str]  # what each student is called in paths and in the gradebook
    verified: dict[str, str]
    results: dict[str, dict[str, Result]]
    people: dict[str, Person]

    def save(self) -> None:
        """Write the index."""
        state = {"format": FORMAT, **vars(self)}
        del state["root"]
        files.write(self.root / INDEX, json.dumps(state, default=vars) + "\n")

    def active(self) -> dict[str, Person]:
        """Return the students who have ever handed something in."""
        rows = (row for results in self.results.values() for row in results.items())
        return {s: self.people[s] for s, r in rows if r.work or r.status != "missing"}

    def enrol(self, name: str, person: Person, old: str | None) -> str:
        """Enter a new student, or bring an ``old`` one up to date. Return the row."""
        numbered = (f"{name} ({number + 2})" for number in range(len(self.ids)))
        options = [name, describe(person), *numbered]
        student = next(row for row in options if row == old or row not in self.ids)
        if old is None:
            self.ids[student] = self._safe(student)
        tables: list[dict[str, Any]] = [self.ids, self.people, *self.results.values()]
        for table in tables:
            if old in table:
                table[student] = table.pop(old)
        self.people[student] = self.people.get(student, {}) | person
        return student

    def _safe(self, student: str) -> str:
        """Return a lasting id that is safe in paths, patterns and pages."""
        safe = re.sub(r"[^\w ,.'()@+-]", "_", student)[:60].strip(" .")
        taken = safe.casefold() in map(str.casefold, self.ids.values())
        device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", safe)  # Windows
        if safe != student or taken or device:
            safe = f"{safe.replace('.', '_')}-{files.digest(student)[:8]}"
        return safe

    def notebook(self, step: str, student: str, name: str) -> Path:
        """Return where nbgrader keeps a student's notebook at one step."""
        return self.root / step / self.ids[student] / name / f"{name}.ipynb"


def require(root: Path) -> Path:
    """Return the folder, unless ``grade`` did not write it."""
    if not (root / INDEX).is_file():
        raise ValueError(f"{root} is not an output folder of `berkjones course grade`")
    return root


@contextmanager
def opened(root: Path) -> Iterator[Store]:
    """Open or start an output folder, for one command at a time."""
    taken = ", ".join(name for name in OWNED if (root / name).exists())
    if taken and not (root / INDEX).exists():
        raise ValueError(f"{root} already holds {taken}; choose another --out")
    root.mkdir(parents=True, exist_ok=True)
    (root / ".lock").touch()
    # SQLite's lock works on every platform and ends with the process.
    with closing(sqlite3.connect(root / ".lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise ValueError(f"another command is working in {root}") from error
        store = _load(root) if (root / INDEX).exists() else Store(root, {}, {}, {}, {})
        store.save()
        yield store


def _load(root: Path) -> Store:
    try:
        state = json.loads((root / INDEX).read_bytes())
        if (version := state.pop("format")) not in (1, FORMAT):
            raise ValueError(f"it has format {version}, and we read up to {FORMAT}")
        state.setdefault("people", {s: {"name": s, "folder": s} for s in state["ids"]})
        for rows in state["results"].values():
            rows |= {student: Result(**row) for student, row in rows.items()}
        return Store(root, **state)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{root / INDEX} is damaged or not ours: {error}") from error
