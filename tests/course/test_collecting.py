"""Which file is graded. Nothing here starts a kernel."""

import json
import sys

import pytest

from berkjones.course import assignments
from berkjones.course.intake import collecting, platforms, reading
from berkjones.course.results.store import Result


@pytest.fixture
def choose(tiny, tmp_path, tmp_path_factory):
    known, scratch = assignments.load(tiny.source), tmp_path_factory.mktemp("scratch")

    def choose(uploads, name="tiny"):
        for path, data in uploads.items():
            file = tmp_path / "student" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data if isinstance(data, bytes) else data.bytes())
        (folder,) = platforms.read(tmp_path, scratch, list(known))[1]
        files = list(collecting.examine(folder.files, known, scratch))
        choice = Result("ok", [], "")
        best = collecting.choose(files, name, choice)
        choice.upload = best and best.upload
        choice.beside, choice.left_out = (
            collecting.beside(best, files) if best else ({}, [])
        )
        return choice

    return choose


@pytest.mark.parametrize(
    "name", ["Untitled.ipynb", "TINY.IPYNB", "tiny.json", "work", "other.ipynb"]
)
def test_a_notebook_is_known_by_its_content(tiny, choose, name):
    choice = choose({name: tiny.solved().strip()})
    assert (choice.status, choice.notes) == ("ok", [f"graded {name}"])


def test_the_answers_alone_are_enough(tiny, choose):
    notebook = tiny.solved()
    notebook.cells = [notebook["double"], notebook["square"]]
    assert choose({"x.ipynb": notebook.strip()}).upload


def test_shared_cell_names_do_not_confuse_assignments(tiny, choose):
    choice = choose({"other.ipynb": tiny.blank("other")})
    assert choice.status == "missing"
    assert choice.notes == ["no notebook of tiny; the folder holds other.ipynb"]


def test_the_version_with_all_the_work_is_graded(tiny, choose):
    draft = tiny.solved().put("negate", tiny.blank()["negate"]["source"])
    versions = {"tiny.ipynb": tiny.blank(), "a.ipynb": draft, "b.ipynb": tiny.solved()}
    choice = choose(versions)
    assert choice.status == "repaired"
    assert choice.notes == [
        "graded b.ipynb, which has all the work of a.ipynb, tiny.ipynb"
    ]


def test_versions_that_differ_only_in_order_are_not_guessed(tiny, choose):
    first = tiny.solved().add("setup", "a = 1").add("setup", "a = 2")
    second = tiny.solved().add("setup", "a = 2").add("setup", "a = 1")
    assert choose({"a.ipynb": first, "b.ipynb": second}).status == "several-versions"


def test_a_damaged_version_is_reported_beside_the_good_one(tiny, choose):
    choice = choose({"tiny.ipynb": b"", "tiny (1).ipynb": tiny.solved()})
    assert choice.status == "repaired"
    assert choice.notes == ["graded tiny (1).ipynb", "tiny.ipynb is empty"]


def test_the_handout_does_not_stand_in_for_a_damaged_version(tiny, choose):
    cut = tiny.solved().bytes()[:-40]
    choice = choose({"tiny.ipynb": tiny.blank(), "tiny (1).ipynb": cut})
    assert (choice.upload, choice.status) == (None, "unreadable")


def test_a_checkpoint_or_a_broken_archive_is_named_but_not_graded(tiny, choose):
    checkpoint = ".ipynb_checkpoints/tiny-checkpoint.ipynb"
    choice = choose({checkpoint: tiny.solved(), "work.zip": b"PK"})
    assert choice.status == "unreadable"
    assert "work.zip cannot be unpacked" in choice.notes[0]
    assert checkpoint in choice.notes[1]


def test_the_files_of_a_notebook_go_with_it(tiny, choose, tmp_path):
    packed = tiny.zip({"a/tiny.ipynb": tiny.solved(), "a/data/x.csv": "1", "b/no": ""})
    (tmp_path / "student").mkdir()
    (tmp_path / "student/link.csv").symlink_to(__file__)
    apart = {"week 2/x.ipynb": tiny.blank("other"), "week 2/x.pdf": b""}
    choice = choose(
        {**apart, "work.zip": packed, "mine (1).py": b"", "x.json": b'{"a": 1}'}
    )
    above = {"b/no", "mine (1).py", "x.json"}
    placed = {"data/x.csv", "mine.py", *above, *(f"../{name}" for name in above)}
    assert set(choice.beside) == placed
    assert choice.notes[0] == "graded work.zip/a/tiny.ipynb"
    assert [file.name for file in choice.left_out] == ["link.csv"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \r\n", "is empty"),
        (b"<!DOCTYPE html>", "bad JSON at line 1"),
        (b"[]", "not a notebook"),
        (b'{"cells": [1]}', "not a notebook"),
        (b'{"worksheets": [1]}', "not a notebook"),
        (b"[" * 100_000, "not a notebook"),
        (b'{"cells": "\xe9"}', "not UTF-8"),
        (b'{"cells": [\n<<<<<<< HEAD\n=======\n', "git conflict at line 2"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_names_its_cause(choose, data, cause):
    choice = choose({"tiny.ipynb": data})
    assert choice.status == "unreadable"
    assert cause in choice.notes[0]


def test_format_3_is_read(choose):
    cells = [{"cell_type": "code", "input": ["def half(x):\n", "    return x / 2"]}]
    data = json.dumps({"nbformat": 3, "worksheets": [{"cells": cells}]}).encode()
    upload = choose({"old.ipynb": data}, "other").upload
    assert [cell.text for cell in upload.cells] == ["def half(x):\n    return x / 2"]
    assert upload.repairs == ["converted from format 3"]


def test_a_huge_file_is_refused(tiny, choose, monkeypatch):
    monkeypatch.setattr(reading, "MAX_MEGABYTES", 0.001)
    assert "is larger than" in choose({"tiny.ipynb": tiny.solved()}).notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends_read_alike(tiny, choose, encoding):
    text = tiny.solved().put("why", "Déjà\r\nvu").bytes().decode()
    upload = choose({"tiny.ipynb": text.encode(encoding)}).upload
    assert upload.cells[-1].text == "Déjà\nvu"
    assert len(upload.repairs) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_text_are_spelled_out(tiny, tmp_path):
    for name in ("Jos\udce9", "a\nb", "Zoe\u0308", "__MACOSX"):
        (tmp_path / name).mkdir()
    students = platforms.read(tmp_path, tmp_path, [])[1]
    assert {handed.person["name"] for handed in students} == {
        "Jos\\udce9",
        "a\\nb",
        "Zoë",
    }
