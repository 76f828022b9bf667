"""Have nbgrader score the executed notebooks, and read the marks back."""

import json
from itertools import product
from pathlib import Path
from typing import Any

from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from nbgrader import api, dbutil, utils
from sqlalchemy import URL, NullPool, create_engine

from berkjones import files
from berkjones.course import assignments
from berkjones.course.assignments import ELSEWHERE, Assignment, is_test, label, worth
from berkjones.course.results.store import Store

_COURSE_ID = "default_course"  # the one that nbgrader's preprocessors assume
_CONFIG = f"""\
from pathlib import Path

c = get_config()
c.CourseDirectory.course_id = "{_COURSE_ID}"
# Nothing is exchanged, but the marking pages complain unless the folder exists.
c.Exchange.root = str(Path(__file__).resolve().parent / ".exchange")
"""
# Without this, which format 1 lacks, `nbgrader export` would overwrite our table.
_EXPORT = 'c.ExportPlugin.to = "nbgrader-grades.csv"\n'
# nbgrader's tables of cells: which cells each holds, and what a student has for each.
_KINDS = {
    "grade": (api.GradeCell, utils.is_grade, [api.Grade]),
    "solution": (api.SolutionCell, utils.is_solution, [api.Comment]),
    "task": (api.TaskCell, utils.is_task, [api.Grade, api.Comment]),
    "source": (api.SourceCell, lambda cell: "grade_id" in label(cell), []),
}


def connect(root: Path) -> Any:
    """Open the gradebook of a course directory, as a context manager."""
    path = root.resolve() / "gradebook.db"
    url = URL.create("sqlite", database=str(path))
    if not path.exists() or not path.stat().st_size:
        # For a new gradebook nbgrader runs the `alembic` command, which it cannot find
        # unless the environment is activated. So record the schema's version here.
        with create_engine(url, poolclass=NullPool).begin() as connection:
            scripts = ScriptDirectory(dbutil.ALEMBIC_DIR)
            MigrationContext.configure(connection).stamp(scripts, "head")
    return api.Gradebook(url, _COURSE_ID)


def install(root: Path, assignment: Assignment) -> None:
    """Enter an assignment in a course directory, or bring it up to date."""
    name, master = assignment.name, assignment.master
    kernel = json.dumps(master.metadata.get("kernelspec", {}))
    with connect(root) as book:
        book.update_or_create_assignment(name)
        notebook = book.update_or_create_notebook(name, name, kernelspec=kernel)
        with book.db.no_autoflush:
            _register(book.db, notebook, master.cells)
        book.db.commit()  # one transaction, so a refusal leaves the marks as they were
    forms = {"source": assignment.solution, "release": assignment.handout}
    for step, form in forms.items():
        wanted = assignment.contents(form, root / step)
        for old in filter(Path.is_file, {*(root / step / name).rglob("*")} - {*wanted}):
            old.unlink()
        for path, data in wanted.items():
            files.write(path, data)
    (root / ".exchange").mkdir(exist_ok=True)
    config = root / "nbgrader_config.py"
    if not config.exists() or config.read_bytes() == _CONFIG.encode():
        files.write(config, _CONFIG + _EXPORT)


def _register(db: Any, notebook: Any, cells: list[Any]) -> None:
    """Do as nbgrader, which cannot add or remove a cell once there are submissions."""
    for kind, (table, belongs, entries) in _KINDS.items():
        stored = {row.name: row for row in getattr(notebook, f"{kind}_cells")}
        for cell in filter(belongs, cells):
            if not (row := stored.pop(label(cell).grade_id, None)):
                db.add(row := table(name=label(cell).grade_id, notebook=notebook))
                blanks = product(entries, notebook.submissions)
                db.add_all(entry(cell=row, notebook=s) for entry, s in blanks)
            if kind == "source":
                row.cell_type, row.locked = cell.cell_type, utils.is_locked(cell)
                row.source, row.checksum = cell.source, label(cell).get("checksum")
            elif kind != "solution":  # a mark out of another maximum is in doubt
                for grade in filter(is_by_hand, row.grades):
                    grade.needs_manual_grade |= row.max_score != worth(cell)
                row.cell_type, row.max_score = cell.cell_type, worth(cell)
        for row in stored.values():
            for entry in [*row.grades, *row.comments] if entries else []:
                if is_by_hand(entry):
                    raise ValueError(
                        f"the source of {notebook.name} no longer has the cell "
                        f"{row.name}, which you have marked for {entry.student.id}. "
                        "Put the cell back, clear its marks, or choose another --out"
                    )
                db.delete(entry)
            db.delete(row)


def save(course: Store, name: str, student: str, cells: Any, changed: set[str]) -> None:
    """Score a notebook. Marks on the ``changed`` cells stay, to be confirmed."""
    named = {label(cell).get("grade_id"): cell for cell in cells}
    with connect(course.root) as book:
        book.update_or_create_student(id_ := course.ids[student])
        with book.db.no_autoflush:  # or SQLAlchemy warns of the half-built submission
            (entered,) = book.update_or_create_submission(name, id_).notebooks
        for grade in entered.grades:
            cell = named[grade.name]
            auto = utils.determine_grade(cell)[0] if utils.is_grade(cell) else None
            if cell.source == ELSEWHERE and grade.name not in changed:
                auto = grade.auto_score  # a 0 of format 1 may have been published
            if not is_by_hand(grade):
                grade.needs_manual_grade = auto is None and bool(worth(cell))
            elif grade.name in changed or is_test(cell) and auto != grade.auto_score:
                grade.needs_manual_grade = True
            grade.auto_score = auto
        for comment in entered.comments:
            blank = assignments.is_blank(named[comment.name])
            comment.auto_comment = "No response." if blank else None
        book.db.commit()  # at once, so that no mark outlives its answer


def entered(course: Store, book: Any, name: str) -> dict[str, Any]:
    """Return nbgrader's record of each student whose graded notebook is stored."""
    found = {s.student_id: s.notebooks[0] for s in book.assignment_submissions(name)}
    stored = (s for s in course.ids if course.notebook("autograded", s, name).is_file())
    return {s: found[course.ids[s]] for s in stored if course.ids[s] in found}


def failed_tests(notebook: Any) -> list[Any]:
    """Return the test cells of an executed notebook that lose points."""
    scores = ((c, *utils.determine_grade(c)) for c in filter(is_test, notebook.cells))
    return [cell for cell, got, most in scores if got < most or utils.has_failed(cell)]


def is_by_hand(entry: Any) -> bool:
    """Tell a grade or a comment that the instructor has entered."""
    if isinstance(entry, api.Comment):
        return bool(entry.manual_comment)
    return entry.manual_score is not None or bool(entry.extra_credit)
