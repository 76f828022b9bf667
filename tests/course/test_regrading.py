"""Running the grader more than once on one output folder."""

import json
import re
import shutil
from pathlib import Path

import pytest
from nbgrader.preprocessors import SaveCells

from berkjones.course import assignments, grading
from berkjones.course.intake import planning
from berkjones.course.results import gradebook, store


@pytest.fixture
def runs(monkeypatch):
    """The students whose notebooks were executed and recorded."""
    students, record = [], grading._record

    def spy(course, job, *rest):
        students.append(job.student)
        record(course, job, *rest)

    monkeypatch.setattr(grading, "_record", spy)
    return students


def numbers(row):
    return [row[key] for key in ("score", "max_score", "written", "total", "to_mark")]


@pytest.mark.usefixtures("trusted_source")
def test_marks_survive_every_kind_of_regrading(own_tiny, tmp_path, runs, capsys):
    tiny, home, out = own_tiny, tmp_path / "class", tmp_path / "out"
    path, source = home / "a/tiny.ipynb", tiny.source / "tiny/tiny.ipynb"
    page = out / "feedback/a/tiny.html"
    tiny.solved().put("negate", "negate = abs").save(path)
    assert numbers(tiny.grade(home, out)["a"]) == ["3", "7", "", "", "1"]
    tiny.mark(out, "a", 2.5, "Nearly <b>there")

    assert numbers(tiny.grade(home, out)["a"]) == ["3", "7", "2.5", "5.5", "0"]
    assert runs == ["a"]

    # The instructor replaces one test cell by another, worth 8 points.
    changed = tiny.solution().delete("test-square")
    changed.add("negate", "assert square(3) == 9", "code", "test", "new", 8).save(
        source
    )
    assert numbers(tiny.grade(home, out)["a"]) == ["9", "13", "2.5", "11.5", "0"]

    path.write_bytes(b"")
    assert numbers(tiny.grade(home, out)["a"]) == ["", "13", "", "", ""]
    assert "Signs cancel" not in page.read_text("utf-8")

    # The code has changed, but not the answer that was marked.
    tiny.solved().save(path)
    assert numbers(tiny.grade(home, out)["a"]) == ["13", "13", "2.5", "15.5", "0"]
    assert "Nearly &lt;b&gt;there" in page.read_text("utf-8")

    assert tiny.run("export", out, "--reveal", "tiny") == 0
    assert all(word in page.read_text("utf-8") for word in ("SECRET", "RUBRIC"))
    assert tiny.run("export", out) == 0
    assert "SECRET" not in page.read_text("utf-8")
    assert (out / "totals.csv").read_text("utf-8-sig") == "student,tiny\na,15.5\n"

    changed.delete("why").save(source)
    assert tiny.run("grade", home, "--out", out, "--source", tiny.source) == 1
    assert "why, which you have marked for a" in capsys.readouterr().err
    assert tiny.run("export", out) == 0
    assert tiny.rows(out)["a"]["total"] == "15.5"


@pytest.mark.usefixtures("trusted_source")
def test_a_mark_belongs_to_the_answer_that_was_marked(tiny, tmp_path, capsys):
    home, out = tmp_path / "class", tmp_path / "out"
    path = tiny.solved().put("negate", "negate = abs").save(home / "a/tiny.ipynb")
    tiny.grade(home, out)
    tiny.mark(out, "a", 3, "Good.")
    tiny.mark(out, "a", 1, name="test-negate")
    assert tiny.grade(home, out)["a"]["total"] == "7"

    tiny.solved().put("why", "YOUR ANSWER HERE").save(path)
    capsys.readouterr()
    row = tiny.grade(home, out)["a"]
    assert numbers(row) == ["7", "7", "", "", "2"]
    assert "the mark of 3 on why awaits confirmation" in row["notes"]
    assert "have a look:\n  a, tiny" in capsys.readouterr().out
    page = (out / row["feedback"]).read_text("utf-8")
    assert "The mark of 3," in page and "Good." in page

    tiny.mark(out, "a", 0)
    tiny.mark(out, "a", None, name="test-negate")
    assert numbers(tiny.grade(home, out)["a"]) == ["7", "7", "0", "7", "0"]


def test_a_mark_out_of_another_maximum_awaits_confirmation(
    own_tiny, tmp_path, no_kernels
):
    tiny, home, out = own_tiny, tmp_path / "class", tmp_path / "out"
    tiny.solved().save(home / "a/tiny.ipynb")
    tiny.grade(home, out)
    tiny.mark(out, "a", 3)
    source = tiny.solution()
    source["why"]["metadata"]["nbgrader"]["points"] = 10
    source.save(tiny.source / "tiny/tiny.ipynb")
    assert numbers(tiny.grade(home, out)["a"]) == ["7", "7", "", "", "1"]


@pytest.mark.usefixtures("trusted_source")
def test_hidden_prints_reach_the_marker_alone(own_tiny, tmp_path, capsys):
    tiny, home, out = own_tiny, tmp_path / "class", tmp_path / "out"
    code = (
        "print('Seen')\nprint('Unique:', double(21))\n### BEGIN HIDDEN TESTS\n"
        "print('<b>TRUTH')\nassert double(1) == 2\n### END HIDDEN TESTS"
    )
    source = tiny.solution().add("negate", code, "code", "test", "number", 0)
    source.save(tiny.source / "tiny/tiny.ipynb")
    noisy = "def double(x):\n    print('y' * 10**5)\n    return 42"
    for student, answer in {"ann": noisy, "bob": noisy, "cy": "double = int"}.items():
        tiny.solved().put("double", answer).save(home / student / "tiny.ipynb")
    rows = tiny.grade(home, out)
    assert rows["ann"]["notes"].startswith('the same "42" as bob')
    assert "the same" not in rows["cy"]["notes"]
    assert 'bob, tiny: output (the same "42" as ann' in capsys.readouterr().out
    cells = json.loads((out / "autograded/ann/tiny/tiny.ipynb").read_bytes())["cells"]
    assert cells[-2]["metadata"]["nbgrader"]["grade_id"] == "why"
    assert cells[-1]["source"][2:] == ["    Unique: 42\n", "    <b>TRUTH\n"]
    page = out / rows["ann"]["feedback"]
    assert not re.search("TRUTH|Unique: |bob", page.read_text("utf-8"))
    assert tiny.run("export", out, "--reveal", "tiny") == 0
    assert "Unique: 42\n&lt;b&gt;TRUTH" in page.read_text("utf-8")


@pytest.mark.usefixtures("trusted_source")
def test_a_class_graded_by_the_first_release_keeps_its_marks(tiny, tmp_path):
    """The archive holds a made-up class, graded and marked by commit b63e0e7."""
    shutil.unpack_archive(Path(__file__).with_name("class-0.1.0.zip"), tmp_path)
    out, name = tmp_path / "graded", "ps1-order-statistics"
    source = Path(__file__).parents[2] / "notebooks/assignments"
    totals = (out / "totals.csv").read_bytes()
    assert b"Student A,48.5\r\nStudent B,35" in totals
    regrade = ("grade", tmp_path / "inbox", "--out", out, "--source", source)
    for words in (("export", out), (*regrade, "--timeout", 300)):
        assert tiny.run(*words) == 0
        rows = tiny.rows(out, name)
        assert [row["written"] for row in rows.values()] == ["8.5", "2"]
        assert [row["status"] for row in rows.values()] == ["ok", "ok"]
        overrides = [
            float(r["total"]) - float(r["written"]) - float(r["score"])
            for r in rows.values()
        ]
        assert overrides == [0, 1]
        assert "Part (b) is missing." in (
            out / rows["Student A"]["feedback"]
        ).read_text("utf-8")
    assert [row["look"] for row in rows.values()] == ["", "yes"]  # at a blank answer
    assert (
        rows["Student A"]["notes"]
        == "was handed out from an earlier version of the source"
    )


@pytest.mark.usefixtures("no_kernels")
def test_a_class_graded_in_format_2_is_not_graded_anew(tiny, tmp_path, runs):
    """The archive holds a made-up class, graded and marked by commit c1ac3a3."""
    shutil.unpack_archive(Path(__file__).with_name("class-0.2.0.zip"), tmp_path)
    out = tmp_path / "graded"
    source = shutil.copytree(out / "source", tmp_path / "source")
    before = [(out / name).read_bytes() for name in ("grades.csv", "totals.csv")]
    assert b"A,9.5\r\nB,4\r\n" in before[1]
    assert tiny.run("export", out) == 0
    assert (out / "grades.csv").read_bytes() == before[0]
    assert tiny.run("grade", tmp_path / "inbox", "--out", out, "--source", source) == 0
    assert ((out / "totals.csv").read_bytes(), runs) == (before[1], [])
    assert "Nearly there." in (out / "feedback/A/tiny.html").read_text("utf-8")


def test_the_cells_are_entered_as_nbgrader_enters_them(tiny, tmp_path):
    assignment, found = assignments.load(tiny.source)["tiny"], []
    for root in (tmp_path / "ours", tmp_path / "stock"):
        root.mkdir()
        with gradebook.connect(root) as book:
            book.add_assignment("tiny")
            if root.name == "ours":
                gradebook.install(root, assignment)
            else:
                place = {"notebook": "tiny", "assignment": "tiny"}
                place["db_url"] = book.engine.url
                SaveCells().preprocess(assignment.master, {"nbgrader": place})
            entered = book.find_notebook("tiny", "tiny")
            kinds = ("grade", "solution", "task", "source")
            rows = [row for kind in kinds for row in getattr(entered, f"{kind}_cells")]
            texts = sorted(str(row.to_dict() | {"id": 0}) for row in rows)
            found.append([entered.kernelspec, *texts])
    assert found[0] == found[1]


def test_an_interrupted_run_resumes(tiny, tmp_path, runs, monkeypatch, no_kernels):
    home, out = tmp_path / "class", tmp_path / "out"
    for student in "abc":
        tiny.solved().save(home / student / "tiny.ipynb")
    record = grading._record

    def failing(course, job, *rest):
        if job.student != "a":
            raise {"b": OSError("disk full"), "c": KeyboardInterrupt}[job.student]
        record(course, job, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(grading, "_record", failing)
        patch.setattr(grading, "as_completed", list)  # a, b, c, however fast they run
        words = ("grade", home, "--out", out, "--source", tiny.source, "--jobs", 1)
        assert tiny.run(*words) == 130
    outcome = [(row["score"], row["status"]) for row in tiny.rows(out).values()]
    assert outcome == [("7", "ok"), ("", "error"), ("", "pending")]
    assert [row["score"] for row in tiny.grade(home, out).values()] == ["7"] * 3
    assert sorted(runs) == ["a", "b", "c"]


def test_a_failed_repair_stops_no_one_else(tiny, tmp_path, monkeypatch, no_kernels):
    home, out = tmp_path / "class", tmp_path / "out"
    for student in "ab":
        tiny.solved().save(home / student / "tiny.ipynb")
    monkeypatch.setattr(planning, "Repaired", lambda *_: 1 / 0)
    assert tiny.run("grade", home, "--out", out, "--source", tiny.source) == 1
    outcome = [(row["score"], row["status"]) for row in tiny.rows(out).values()]
    assert outcome == [("", "error")] * 2


def test_a_later_folder_adds_to_the_course(tiny, tmp_path, capsys, no_kernels):
    out = tmp_path / "out"
    tiny.solved().save(tmp_path / "week1/a/tiny.ipynb")
    tiny.blank("other").save(tmp_path / "week2/a/other.ipynb")
    tiny.blank().save(tmp_path / "week2/late/tiny.ipynb")
    tiny.solved().save(tmp_path / "week2/loose.ipynb")
    (tmp_path / "week2/packed.zip").touch()
    tiny.grade(tmp_path / "week1", out)
    rows = tiny.grade(tmp_path / "week2", out)
    said = capsys.readouterr().out
    assert "No score:\n  late, other: missing" in said
    assert "in no student's folder: loose.ipynb, packed.zip\n" in said
    assert (rows["a"]["score"], rows["late"]["score"]) == ("7", "7")
    assert tiny.rows(out, "other")["late"]["status"] == "missing"
    assert rows["a"]["status"] == "ok"

    shutil.rmtree(tmp_path / "week2/late")
    rows = tiny.grade(tmp_path / "week2", out, "--assignment", "tiny")
    assert (rows["late"]["score"], rows["late"]["status"]) == ("7", "file-removed")


def test_a_solution_that_fails_stops_the_run(own_tiny, tmp_path, capsys):
    broken = own_tiny.solution().put("setup", "import no_such_package")
    broken.save(own_tiny.source / "tiny/tiny.ipynb")
    home, out = tmp_path / "class", tmp_path / "out"
    own_tiny.solved().save(home / "a/tiny.ipynb")
    assert own_tiny.run("grade", home, "--out", out, "--source", own_tiny.source) == 1
    assert (
        "cell setup: ModuleNotFoundError: No module named 'no_such_package'"
        in capsys.readouterr().err
    )
    assert not (out / "grades.csv").exists()


@pytest.mark.parametrize(
    ("home", "out", "cause"),
    [
        ("class", "class", "overlaps the submissions"),
        ("class", "class/a/../new/out", "overlaps the submissions"),
        ("stock/submitted", "stock", "overlaps the submissions"),
        ("class", "mine", "already holds grades.csv"),
        ("class", "future", "has format 3"),
        ("class/a", "out", "no student folders"),
        ("absent", "out", "absent"),
    ],
)
def test_wrong_folders_are_refused(tiny, tmp_path, capsys, home, out, cause):
    tiny.solved().save(tmp_path / "class/a/tiny.ipynb")
    tiny.solved().save(tmp_path / "stock/submitted/a/tiny.ipynb")
    for path in ("mine/grades.csv", "future/course.json"):
        (tmp_path / path).parent.mkdir()
        (tmp_path / path).write_text(json.dumps({"format": 3}))
    words = ("grade", tmp_path / home, "--out", tmp_path / out, "--source", tiny.source)
    before = {p: p.read_bytes() for p in tmp_path.rglob("[!.]*.*")}
    assert tiny.run(*words) == 1
    assert cause in capsys.readouterr().err
    assert {p: p.read_bytes() for p in tmp_path.rglob("[!.]*.*")} == before


def test_two_commands_cannot_share_an_output_folder(tiny, tmp_path, capsys):
    with store.opened(tmp_path):
        assert tiny.run("export", tmp_path) == 1
    assert "another command" in capsys.readouterr().err
