"""What the repairs make of a notebook. Nothing here starts a kernel."""

import json
import random

import nbformat
import pytest
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbgrader.nbgraderformat import MetadataValidator
from nbgrader.utils import compute_checksum, determine_grade

from berkjones.course import assignments
from berkjones.course.intake import reading
from berkjones.course.intake.repair import Repaired
from berkjones.course.results import answers, markup

ORDER = [
    *("setup", "double", "test-double", "square", "test-square"),
    *("negate", "test-negate", "question", "why"),
]
SQUARE = "def square(x):\n    return x**2"
OLD = "def square(x):\n    return 0"


@pytest.fixture(scope="module")
def mend(tiny, tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("repair")
    assignment = assignments.load(tiny.source)["tiny"]

    def mend(notebook, beside=None):
        upload = reading.read(notebook.save(tmp_path / "x.ipynb"))
        result = Repaired(upload, assignment, beside or {})
        nbformat.validate(result.notebook)
        MetadataValidator().validate_nb(result.notebook)
        cells = result.notebook.cells
        result.named = {
            c.metadata.nbgrader.grade_id: c for c in cells if "nbgrader" in c.metadata
        }
        result.code = "\n".join(c.source for c in cells if c.cell_type == "code")
        return result

    return mend


def test_an_intact_notebook_needs_no_repair(tiny, mend):
    result = mend(tiny.solved())
    assert (result.repairs, result.added, list(result.named)) == ([], 0, ORDER)
    assert "SECRET" in result.named["test-double"].source
    assert "RUBRIC" in result.named["question"].source


@pytest.mark.parametrize("ids", [False, True])
def test_answers_are_found_without_metadata(tiny, mend, ids):
    notebook = tiny.solved().add("setup", "helper = 1").add("square", "print(1)")
    result = mend(notebook.strip(ids))
    assert (list(result.named), result.added) == (ORDER, 2)
    assert result.named["square"].source == "def square(x):\n    return x * x"
    assert result.named["why"].source == "Signs cancel."


def test_an_edited_test_is_recognised_without_metadata(tiny, mend):
    notebook = tiny.solved()
    notebook.put("test-double", 'assert double(2) == 5, "double(2) should be 4"')
    result = mend(notebook.strip())
    assert "== 5" not in result.code


def test_a_blank_copy_does_not_overwrite_the_answer(tiny, mend):
    result = mend(tiny.solved().copy("double", tiny.blank()["double"]["source"]))
    assert "return x * TWO\nassert double" in result.code
    assert not result.conflict


def test_a_copy_turned_into_text_stays_switched_off(tiny, mend):
    notebook = tiny.solved().copy("double", "def double(x):\n    return 'old'")
    notebook.cells[notebook.index("double") + 1]["cell_type"] = "raw"
    result = mend(notebook)
    assert "'old'" not in result.code
    assert not result.conflict


def test_both_halves_of_a_split_answer_are_kept(tiny, mend):
    result = mend(tiny.solved().copy("double", "z = 1").copy("why", "And more."))
    assert "return x * TWO\nz = 1\nassert double" in result.code
    assert result.named["why"].source == "Signs cancel.\n\nAnd more."


def test_an_answer_moved_to_a_new_cell_runs_before_its_test(tiny, mend):
    notebook = tiny.solved().add("double", "double = lambda x: 2 * x")
    result = mend(notebook.delete("double", "test-double"))
    assert "double = lambda x: 2 * x\nassert double" in result.code
    assert "NotImplementedError" not in result.code


def test_a_test_above_its_answer_is_moved_down(tiny, mend):
    assert list(mend(tiny.solved().move("test-square", 0)).named) == ORDER


def test_an_import_added_to_the_set_up_cell_is_kept(tiny, mend):
    result = mend(tiny.solved().put("setup", "import fractions\nTWO = 3"))
    assert result.code.startswith("import fractions\nTWO = 3\nimport math\n\nTWO = 2")


@pytest.mark.parametrize("strip", [False, True])
def test_an_answer_below_the_blank_cell_reaches_the_marker(tiny, mend, strip):
    notebook = tiny.blank().add("why", "Signs cancel.", "markdown")
    result = mend(notebook.strip() if strip else notebook)
    assert result.named["why"].source == "Signs cancel."
    assert determine_grade(result.named["why"]) == (None, 3)


@pytest.mark.parametrize(
    "edit",
    [
        lambda n: n.put("question", "Why is it even? Signs cancel."),
        lambda n: n.add("question", "Signs cancel.", "raw"),
        lambda n: n.add("why", "# Signs cancel."),
        lambda n: n.add("why", "Signs cancel."),
    ],
    ids=["in the question", "above", "as a comment", "as code"],
)
def test_a_misplaced_answer_is_not_scored_as_blank(tiny, mend, edit):
    answer = mend(edit(tiny.blank())).named["why"]
    assert "Signs cancel." in answer.source
    assert determine_grade(answer) == (None, 3)


@pytest.mark.parametrize("kind", ["code", "markdown"])
def test_what_continues_an_answer_belongs_to_it(tiny, mend, kind):
    before, after = (
        mend(tiny.solved().add("why", text, kind)).notebook.cells
        for text in ("print(1)", "print(2)")
    )
    assert answers.changed(before, after) == {"why"}


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        (lambda n, text: n.add("question", f"x = '{text}'"), {"why"}),
        (lambda n, text: n.add("setup", text, "markdown"), {"why"}),
        (lambda n, text: n.put("question", f"Why is it even? {text}"), {"why"}),
        (lambda n, text: n.put("double", f"double = '{text}'"), set()),
    ],
    ids=["code above", "a note elsewhere", "in the question", "another task"],
)
def test_what_an_answer_rests_on_belongs_to_it(tiny, mend, edit, changed):
    before, after = (mend(edit(tiny.solved(), t)).notebook.cells for t in ("No", "Yes"))
    assert answers.changed(before, after) & {"why"} == changed


def test_what_an_answers_code_prints_belongs_to_it(tiny, mend):
    before, after = (mend(tiny.solved().add("why", "f()")).notebook.cells for _ in "12")
    after[-1].outputs = [{"text": "0.5"}]
    assert answers.changed(before, after) == {"why"}


@pytest.mark.parametrize("form", ["# {}", '"""\n{}\n"""', "print('{}')", "{}"])
def test_text_typed_into_a_test_reaches_the_marker(tiny, mend, form):
    given = "".join(tiny.blank()["test-double"]["source"])
    before, after = (
        mend(tiny.solved().put("test-double", f"{given}\n{form.format(text)}"))
        for text in ("Signs cancel.", "No idea.")
    )
    assert "Signs cancel." in before.notebook.cells[4].source
    assert "Signs" not in before.code
    assert "why" in answers.changed(before.notebook.cells, after.notebook.cells)


def test_a_deleted_written_answer_scores_zero(tiny, mend):
    assert determine_grade(mend(tiny.blank().delete("why")).named["why"]) == (0, 3)


def test_prose_is_safe_for_the_marking_page(tiny, mend):
    text = "<script>x</script> $a<b$ ![](attachment:my%20plot.png) ![](attachment:gone)"
    notebook = tiny.solved().put("why", text)
    notebook["why"]["attachments"] = {"my plot.png": {"image/png": "AAAA"}}
    cell = mend(notebook).named["why"]
    renderer = IPythonRenderer(escape=False, attachments=cell.attachments)
    html = MarkdownWithMath(renderer).render(cell.source)
    assert "<script" not in html
    assert "$a&lt; b$" in html
    assert html.count("data:image/png;base64,AAAA") == 1


def test_students_cannot_set_points_or_tags(tiny, mend):
    notebook = tiny.solved().add("setup", "pass", "code", "test", "bonus", 50)
    notebook["test-double"]["metadata"]["nbgrader"]["points"] = 50
    notebook["test-double"]["metadata"]["tags"] = ["skip-execution"]
    result = mend(notebook)
    assert list(result.named) == ORDER
    assert result.named["test-double"].metadata.nbgrader.points == 1
    assert "tags" not in result.named["test-double"].metadata


@pytest.mark.parametrize("seed", range(25))
def test_any_damage_leaves_each_graded_cell_once(tiny, mend, seed):
    rng = random.Random(seed)
    notebook = tiny.solved()
    for name in rng.sample(ORDER, 5):
        edit, *more = rng.choice(
            [
                (notebook.delete,),
                (notebook.copy,),
                (notebook.copy, "x = 1"),
                (notebook.move, rng.randrange(10)),
                (notebook.retype, rng.choice(["raw", "code", "markdown", None])),
                (notebook.put, rng.choice(["", None, ["a", 1], "y = 2"])),
                (notebook.add, "z = 3"),
            ]
        )
        edit(name, *more)
    result = mend(notebook.strip() if seed % 3 == 0 else notebook)
    assert sorted(result.named) == sorted(ORDER)
    order = list(result.named)
    for name in ("double", "square", "negate"):
        assert f"assert {name}(1234)" in result.named[f"test-{name}"].source
        assert order.index(name) < order.index(f"test-{name}")


def before_test(result, name):
    """Return the student's function as it stands when its test runs."""
    names = {}
    exec(result.code.split(f"assert {name}(2)")[0].replace("assert ", "# "), names)
    return names[name]


@pytest.mark.parametrize("strip", [False, True])
@pytest.mark.parametrize(
    "edit",
    [
        lambda n, blank: n.copy("square", blank),
        lambda n, blank: n.add("test-double", SQUARE).put("square", blank),
        lambda n, blank: n.add("why", SQUARE).put("square", blank),
        lambda n, blank: n.put("double", SQUARE).put("square", blank),
        lambda n, blank: n.put("negate", SQUARE).put("square", blank),
        lambda n, _: n.put("test-square", f"{SQUARE}\nassert True").delete("square"),
        lambda n, _: n.add("why", OLD, "code", "answer", "square"),
        lambda n, _: n.copy("square").copy("square", OLD),
    ],
    ids=[
        *("blank copy below", "above the blank", "at the end"),
        *("in an earlier answer", "in a later answer", "merged into the test"),
        *("old attempt at the end", "old attempt in between"),
    ],
)
def test_the_test_meets_the_answer(tiny, mend, edit, strip):
    notebook = edit(tiny.solved(), tiny.blank()["square"]["source"])
    result = mend(notebook.strip() if strip else notebook)
    assert before_test(result, "square")(3) == 9
    assert result.repairs


def test_copies_without_metadata_can_conflict(tiny, mend):
    assert mend(tiny.solved().add("square", OLD)).conflict
    assert not mend(tiny.solved().copy("square").strip()).conflict


def test_tests_follow_a_set_up_cell_that_was_moved_down(tiny, mend):
    assert before_test(mend(tiny.solved().move("setup", 99)), "double")(3) == 6


def test_what_a_blank_answer_cell_gives_is_kept(own_tiny, tmp_path):
    source = own_tiny.solution()
    source.put("square", f"POWER = 2\n{source['square']['source']}")
    source.save(own_tiny.source / "tiny/tiny.ipynb")
    assignment = assignments.load(own_tiny.source)["tiny"]
    source.cells = json.loads(json.dumps(assignment.handout.cells))
    source.add("test-double", "def square(x):\n    return x**POWER")
    result = Repaired(reading.read(source.save(tmp_path / "x.ipynb")), assignment, {})
    cells = [c.source for c in result.notebook.cells if c.cell_type == "code"]
    result.code = "\n".join(cells)
    assert before_test(result, "square")(3) == 9


def test_a_copied_question_does_not_pass_for_its_answer(tiny, mend):
    result = mend(tiny.solved().copy("question").strip())
    assert result.named["why"].source == "Signs cancel."


@pytest.mark.parametrize(
    ("edit", "points"),
    [
        (lambda n: n.add("setup", "Signs cancel.", "markdown"), None),
        (lambda n: n.add("setup", "!ls\nx = 1"), None),
        (lambda n: n.put("negate", "negate = abs  # Signs cancel."), None),
        (lambda n: n.put("test-negate", "# Signs cancel."), None),
        (lambda n: n.put("why", " ").put("double", "double = abs"), None),
        (lambda n: n.add("setup", "").strip(), 0),
    ],
)
def test_a_blank_answer_scores_zero_only_if_nothing_was_written(
    tiny, mend, edit, points
):
    assert determine_grade(mend(edit(tiny.blank())).named["why"]) == (points, 3)


@pytest.mark.parametrize("place", ["why", "question", "setup"])
@pytest.mark.parametrize(
    "code", ['print("Signs cancel.")', 'display(Markdown(f"{x}"))']
)
def test_an_answer_that_code_shows_waits_for_a_mark(tiny, mend, place, code):
    assert determine_grade(mend(tiny.blank().add(place, code)).named["why"]) == (
        None,
        3,
    )


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("![](attachment:a.gif)", "gif"),
        ('![x](attachment:b (1).webp "A title")', "webp"),
        ('<IMG width=9 src="attachment:a.gif"/>', "gif"),
        ("<img src='data:image/png;base64,AAAA'>", "png"),
        ("![][p]\n\n[p]: <data:image/png;base64,AAAA>", "png"),
        ("![](./my%20photo.JPG)", "jpeg"),
        ("See my photo.", "jpeg"),
    ],
)
def test_a_picture_reaches_both_pages(tiny, mend, tmp_path, text, kind):
    (tmp_path / "my photo.JPG").write_bytes(bytes(3))
    notebook = tiny.solved().put("why", text)
    attached = {"a.gif": {"image/gif": "AAAA"}, "b (1).webp": {"image/webp": "AAAA"}}
    notebook["why"]["attachments"] = attached
    beside = {"my photo.JPG": tmp_path / "my photo.JPG"} if kind == "jpeg" else {}
    result = mend(notebook, beside)
    cell = result.notebook.cells[-1]
    marking = MarkdownWithMath(IPythonRenderer(attachments=cell.attachments))
    for html in (
        marking.render(cell.source),
        markup.render(cell.source, cell.attachments),
    ):
        assert f'<img src="data:image/{kind};base64,AAAA"' in html
    assert not result.repairs


def test_what_cannot_be_shown_is_noted(tiny, mend, tmp_path):
    result = mend(tiny.solved().put("why", "![](C:/me/a.png) ![](attachment:b.png)"))
    assert result.repairs == [
        f"cannot show the picture {n}" for n in ("C:/me/a.png", "b.png")
    ]
    answer = mend(tiny.blank(), {"answers.pdf": tmp_path}).named["why"]
    assert determine_grade(answer) == (None, 3)


def test_the_first_cell_of_the_sites_handouts_is_left_out(tiny, mend):
    notebook = tiny.solved().add("setup", "%pip list", "code", "locked", "need-package")
    first = notebook.move("need-package", 0).cells[0]
    first["metadata"]["nbgrader"]["checksum"] = compute_checksum(
        nbformat.from_dict(first)
    )
    result = mend(notebook)
    assert (result.repairs, result.added, result.outdated) == ([], 0, False)
    assert "pip" not in result.code


def test_a_handout_of_an_earlier_source_needs_no_repair(own_tiny, tmp_path):
    uploads = [own_tiny.blank(), own_tiny.solved().put("double", "double = math.ldexp")]
    source = own_tiny.solution().put("setup", "TWO = 2").put("question", "Why even?")
    source.put("test-square", "assert square(5) == 25").delete("test-double")
    source.put("negate", source["negate"]["source"].replace("(x)", "(x, /)"))
    source.add("negate", "assert negate(1) == -1", "code", "test", "new", 1)
    source.save(own_tiny.source / "tiny/tiny.ipynb")
    assignment = assignments.load(own_tiny.source)["tiny"]
    blank, solved = (
        Repaired(reading.read(upload.save(tmp_path / "x.ipynb")), assignment, {})
        for upload in uploads
    )
    for result in blank, solved:
        assert (result.repairs, result.added, result.outdated) == ([], 0, True)
    texts = [
        [cell.source for cell in n.cells] for n in (blank.notebook, assignment.master)
    ]
    assert texts[0] == texts[1]
    assert solved.notebook.cells[1].source == "import math"  # which its answer needs
