"""A tiny assignment, and ways to answer it, hand it in and grade it.

Its three tests are worth 1, 2 and 4 points, so a score tells which of them passed.
"""

import copy
import csv
import io
import json
import zipfile
from pathlib import Path

import pytest

from berkjones.cli import main
from berkjones.course import grading
from berkjones.course.results import gradebook

FLAGS = {
    "locked": {"locked": True},
    "answer": {"solution": True},
    "test": {"grade": True, "locked": True},
    "written": {"grade": True, "solution": True},
    "task": {"task": True, "locked": True},
}


def cell(kind, text, role=None, name=None, points=None):
    made = {"cell_type": kind, "metadata": {}, "source": text}
    if kind == "code":
        made |= {"outputs": [], "execution_count": None}
    if role:
        label = dict.fromkeys(("grade", "solution", "locked", "task"), False)
        label |= FLAGS[role] | {"grade_id": name, "schema_version": 3}
        made["metadata"]["nbgrader"] = label
        if points is not None:
            label["points"] = points
    return made


def task(name, formula, points, visible, hidden):
    solution = f"    ### BEGIN SOLUTION\n    return {formula}\n    ### END SOLUTION"
    test = (
        f'assert {name}(2) == {visible}, "{name}(2) should be {visible}"\n'
        f"### BEGIN HIDDEN TESTS\n# Tries: the same again\nassert {name}(2)\n"
        f'# Tries: a large input\nassert {name}(1234) == {hidden}, "SECRET input"\n'
        f"# Tries: zero\nassert {name}(0) == 0\n"
        "### END HIDDEN TESTS"
    )
    return [
        cell(
            "markdown", f"Write `{name}`, which maps $x \\le 2$ to at most {visible}."
        ),
        cell("code", f"def {name}(x):\n{solution}", "answer", name),
        cell("code", test, "test", f"test-{name}", points),
    ]


class Notebook:
    """A notebook's JSON, with the edits that students make."""

    def __init__(self, cells, metadata=None):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        self.cells = cells
        self.metadata = metadata or {"kernelspec": kernel}

    def index(self, name):
        labels = [c["metadata"].get("nbgrader", {}) for c in self.cells]
        return [label.get("grade_id") for label in labels].index(name)

    def __getitem__(self, name):
        return self.cells[self.index(name)]

    def put(self, name, text):
        self[name]["source"] = text
        return self

    def add(self, after, text, kind="code", *label):
        self.cells.insert(self.index(after) + 1, cell(kind, text, *label))
        return self

    def copy(self, name, text=None):
        twin = json.loads(json.dumps(self[name]))
        twin["source"] = text or twin["source"]
        self.cells.insert(self.index(name) + 1, twin)
        return self

    def move(self, name, position):
        self.cells.insert(position, self.cells.pop(self.index(name)))
        return self

    def delete(self, *names):
        for name in names:
            del self.cells[self.index(name)]
        return self

    def retype(self, name, kind):
        self[name]["cell_type"] = kind
        return self

    def strip(self, ids=True):
        self.metadata = {}
        for each in self.cells:
            each["metadata"] = {}
            if ids:
                each.pop("id", None)
        return self

    def kernel(self, name):
        self.metadata["kernelspec"]["name"] = name
        return self

    def bytes(self):
        whole = {"cells": self.cells, "metadata": self.metadata}
        whole |= {"nbformat": 4, "nbformat_minor": 4}
        return json.dumps(whole, indent=1, ensure_ascii=False).encode()

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.bytes())
        return path


class Tiny:
    """The assignments ``tiny`` and ``other``, which share some of their cell names."""

    def __init__(self, root):
        self.source, self.handouts = root / "source", root / "handouts"
        self.solution().save(self.source / "tiny" / "tiny.ipynb")
        other = [
            cell("code", "import math", "locked", "setup"),
            *task("half", "x / 2", 3, 1, 617),
        ]
        Notebook(other).save(self.source / "other" / "other.ipynb")
        assert self.run("release", "--source", self.source, "--out", self.handouts) == 0

    @staticmethod
    def solution():
        rubric = "=== BEGIN MARK SCHEME ===\nRUBRIC: mirror.\n=== END MARK SCHEME ==="
        return Notebook(
            [
                cell("markdown", "# A tiny assignment"),
                cell("code", "import math\n\nTWO = 2", "locked", "setup"),
                *task("double", "TWO * x", 1, 4, 2468),
                *task("square", "x**TWO", 2, 4, 1522756),
                *task("negate", "0 - x", 4, -2, -1234),
                cell("markdown", f"Why is it even?\n\n{rubric}", "task", "question", 0),
                cell("markdown", "MODEL answer.", "written", "why", 3),
            ]
        )

    def blank(self, name="tiny"):
        path = self.handouts / name / f"{name}.ipynb"
        handout = json.loads(path.read_bytes())
        return Notebook(handout["cells"], handout["metadata"])

    def solved(self):
        notebook = self.blank().put("why", "Signs cancel.")
        notebook.put("double", "def double(x):\n    return x * TWO")
        notebook.put("square", "def square(x):\n    return x * x")
        return notebook.put("negate", "def negate(x):\n    return -x")

    @staticmethod
    def zip(contents):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in contents.items():
                archive.writestr(name, data.bytes() if hasattr(data, "cells") else data)
        return packed.getvalue()

    @staticmethod
    def mark(out, student, points, comment=None, name="why", assignment="tiny"):
        """Save a mark as the marking page does."""
        with gradebook.connect(out) as book:
            where = (name, assignment, assignment, student)
            grade = book.find_grade(*where)
            grade.manual_score, grade.needs_manual_grade = points, False
            if comment:
                book.find_comment(*where).manual_comment = comment
            book.db.commit()

    @staticmethod
    def run(*words):
        return main(["course", *map(str, words)])

    def grade(self, submissions, out, *options):
        words = ("grade", submissions, "--out", out, "--source", self.source, *options)
        assert self.run(*words) == 0
        return self.rows(out)

    @staticmethod
    def rows(out, name="tiny"):
        with Path(out, "grades.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        return {row["student"]: row for row in rows if row["assignment"] == name}


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return Tiny(tmp_path_factory.mktemp("tiny"))


@pytest.fixture
def no_kernels(monkeypatch):
    """Run no cell, so that every test passes: for tests of who gets which row."""
    monkeypatch.setattr(grading, "execute", lambda nb, *_: (copy.deepcopy(nb), []))


@pytest.fixture
def trusted_source(monkeypatch):
    """Start no kernel for the solution: for tests of what happens after that."""
    monkeypatch.setattr(grading, "_verify", lambda *_: None)


@pytest.fixture
def own_tiny(tmp_path):
    """The same, for a test that changes the sources."""
    return Tiny(tmp_path)
