"""One made-up class with every kind of damage, graded once.

The expected scores are sums of the points 1 (double), 2 (square) and 4 (negate).
"""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest
from bs4 import BeautifulSoup
from nbgrader.api import Gradebook

pytestmark = pytest.mark.xdist_group("damaged-class")

DOUBLE = "%matplotlib qt\nK = int(2)\ndef double(x):\n    return K * x\n"
STUBBORN = """import time
while True:
    try:
        time.sleep(9)
    except BaseException:
        pass"""
GIVES_UP = """import time
try:
    time.sleep(99)
except KeyboardInterrupt:
    return 2 * x"""
HOG = """import time
hoard = []
for _ in range(60):
    hoard.append(b"x" * 2**24)
time.sleep(99)"""
CHILDREN = """import os, subprocess, sys
sleep = [sys.executable, "-c", "import time; time.sleep(120)", "child of {parent}"]
subprocess.Popen(sleep, start_new_session={detach})
""".replace("{parent}", str(os.getpid()))
HTML = """from IPython.display import HTML, SVG, Javascript, Markdown, display
display(HTML("<script>alert(1)</script>"), Javascript("alert(2)"))
display(SVG("<svg onload='alert(3)'></svg>"), Markdown("<script>alert(4)</script>"))
display({"image/png": '"><script>alert(5)</script>'}, raw=True)
print("</pre><script>alert(6)</script>")
raise ValueError("<img src=x onerror=alert(7)>")"""
PROSE = (
    "<script>alert(8)</script>\n\nSo <img src=x onerror=alert(9)> and $a<b$, "
    "[link](javascript:alert(10)) ![picture](absent.png) $\\oops{<script>}$"
)


def body(code):
    """Edit the first answer so that calling it runs this code."""
    indented = "".join(f"    {line}\n" for line in code.splitlines())
    return lambda n: n.put("double", f"def double(x):\n{indented}")


def after(code):
    """Add a cell with this code between the first answer and its test."""
    return lambda n: n.add("double", code)


# student: (edit of a correct notebook, score, status, words in the notes)
EDITS = {
    "José García": (lambda n: n, "7", "ok", ""),
    "visible only": (body("return 4"), "6", "ok", ""),
    "wrong": (body("return 5"), "6", "ok", ""),
    "warning, litter and a detached child": (
        lambda n: (
            body("import warnings\nwarnings.warn('x')\nreturn 2 * x")(n)
            .add("double", "open('litter.txt', 'w').close()")
            .add("double", CHILDREN.format(detach=True))
        ),
        *("7", "ok", ""),
    ),
    "helper": (
        lambda n: body("return twice(x)")(n.add("setup", "from mine import twice")),
        *("7", "ok", "kept 1 added"),
    ),
    "helper above": (
        lambda n: body("return twice(x)")(
            n.add("setup", "import sys\nsys.path += ['../src']\nfrom mine import twice")
        ),
        *("7", "ok", "also handed in: src/mine.py"),
    ),
    "widgets": (
        after("import ipywidgets\nipywidgets.interact(lambda x=1: print(x));"),
        *("7", "ok", ""),
    ),
    "copied and deleted": (
        lambda n: n.copy("double").copy("test-square").delete("setup", "test-negate"),
        *("7", "repaired", "cell test-negate was missing"),
    ),
    "copies differ": (
        lambda n: n.copy("double", "def double(x):\n    return 0"),
        *("6", "conflicting-copies", "cell double has copies that differ"),
    ),
    "retyped": (
        lambda n: n.retype("double", "markdown").retype("why", "code").kernel("ir"),
        *("7", "repaired", "kernel name, which was ir"),
    ),
    "stripped": (lambda n: n.strip(), "7", "repaired", "restored the metadata"),
    "edited test": (
        lambda n: body("return 5")(n).put("test-double", "pass").delete("square"),
        *("4", "repaired", "test-double differed"),
    ),
    "loop": (body("while True:\n    pass"), "6", "timeout", "cell test-double ran"),
    "stubborn loop": (body(STUBBORN), "6", "timeout", "cell test-double ran"),
    "caught interrupt": (
        body(f"if x > 2:\n    return 2 * x\n{GIVES_UP}"),
        *("6", "timeout", ""),
    ),
    "input": (body("return int(input())"), "6", "input", "waited for input"),
    "exit": (after("exit()"), "7", "exit", "cell number 5 called exit"),
    "sys.exit": (body("import sys\nsys.exit(0)"), "6", "exit", ""),
    "crash in a test": (body("import os\nos._exit(0)"), "6", "crash", "test-double"),
    "crash after the answer": (
        lambda n: n.put("double", f"{DOUBLE}import os; os._exit(1)"),
        *("7", "crash", "cell double ended the kernel"),
    ),
    "no package": (
        lambda n: body("import absent")(n).add("setup", "print('x' * 10**5)"),
        *("6", "import", "No module named 'absent'"),
    ),
    "memory": (body(HOG), "6", "memory", "more than 400 MB"),
    "flood": (body("print('x' * 10**7)\nreturn 2 * x"), "7", "output", "cut"),
    "flood then wrong": (body("print('x' * 10**7)"), "6", "output", "cut"),
    "endless flood": (body("while True:\n    print('x' * 50)"), "6", "timeout", ""),
    "orphan": (after(CHILDREN.format(detach=False) + "os._exit(1)"), "7", "crash", ""),
    "html": (
        lambda n: n.add("double", HTML).put("why", PROSE),
        "7",
        "cell-error",
        "cell number 5 raised ValueError",
    ),
    "built-in names": (
        lambda n: body("return sum(2 for _ in range(x))")(n).add(
            "setup", "list = [1, 2]\nrange = 5"
        ),
        *("7", "renamed", "changes to list, range"),
    ),
    "strict NumPy": (
        lambda n: body("return 2 * x + x * np.exp(-900.0)")(n).add(
            "setup", "import numpy as np\nnp.seterr(all='raise')"
        ),
        *("7", "renamed", "changes to np.seterr"),
    ),
    "import in a test": (
        lambda n: body("return mul(2, x)")(n).put(
            "test-double", "from operator import mul"
        ),
        *("7", "repaired", "test-double differed"),
    ),
    "stray lines": (
        lambda n: n.put("double", f"from google.colab import drive\n{DOUBLE}").put(
            "square", f"import os\nos.chdir('C:/Users/me')\n{n['square']['source']}"
        ),
        *("7", "import", "cell square raised FileNotFoundError"),
    ),
    "syntax error": (
        body("return 2 x"),
        "6",
        "cell-error",
        "double raised SyntaxError",
    ),
    "stub left in": (
        body("raise NotImplementedError()\nreturn 2 * x"),
        *("6", "cell-error", "the tests of cell double met NotImplementedError"),
    ),
}
NO_SCORE = {
    "truncated": "unreadable",
    "empty": "unreadable",
    "nothing": "missing",
    "two versions": "several-versions",
    "another assignment": "wrong-notebook",
}
# Some of the students who score 6 have an odd name on their folder.
ODD_NAMES = {"wrong": "=1+1", "visible only": "josé garcía", "input": "[a-z]"}
if sys.platform != "win32":
    ODD_NAMES |= {"sys.exit": "<script>alert(0)", "memory": "*"}


def snapshot(folder):
    return {
        path: (path.is_file() and path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
    }


@pytest.fixture(scope="module")
def graded(tiny, tmp_path_factory):
    root = tmp_path_factory.mktemp("class")
    home, out = root / "submissions", root / "out [1] %20 é"
    loops = root / "loops"  # graded apart, so that only they get a short time limit
    for student, (edit, _, status, _) in EDITS.items():
        folder = loops if status == "timeout" else home
        edit(tiny.solved()).save(folder / student / "tiny.ipynb")
    (home / "helper above/work").mkdir()
    (home / "helper above/tiny.ipynb").rename(home / "helper above/work/tiny.ipynb")
    names = {old: new for old, new in ODD_NAMES.items() if not (home / new).exists()}
    for old, new in names.items():
        (home / old).rename(home / new)
    tiny.blank().save(home / "untouched" / "tiny.ipynb")
    good = tiny.solved().bytes()
    for path, data in {
        "windows/a/b/tiny (1).ipynb": b"\xef\xbb\xbf" + good.replace(b"\n", b"\r\n"),
        "windows/.ipynb_checkpoints/tiny-checkpoint.ipynb": tiny.blank().bytes(),
        "windows/__MACOSX/._tiny.ipynb": b"\0\5\26\7",
        "helper/mine.py": b"def twice(x): return x + x",
        "helper above/src/mine.py": b"def twice(x): return x + x",
        "truncated/tiny.ipynb": good[:900],
        "empty/tiny.ipynb": b"",
        "two versions/tiny.ipynb": good,
        "two versions/tiny (1).ipynb": body("return 0")(tiny.solved()).bytes(),
        "another assignment/tiny.ipynb": tiny.blank("other").bytes(),
    }.items():
        (home / path).parent.mkdir(parents=True, exist_ok=True)
        (home / path).write_bytes(data)
    (home / "nothing").mkdir()
    before = snapshot(home)
    # Without the sandbox, which would end every child process by itself.
    tiny.grade(home, out, "--assignment", "tiny", "--memory", 400, "--sandbox", "off")
    rows = tiny.grade(loops, out, "--timeout", 2)
    for old, new in names.items():
        rows[old] = rows.pop(f"'{new}" if new.startswith("=") else new)

    def page(student):
        return (out / rows[student]["feedback"]).read_text("utf-8")

    return SimpleNamespace(**locals())


@pytest.mark.parametrize("student", EDITS)
def test_damage_costs_only_what_depends_on_it(graded, student):
    _, score, status, words = EDITS[student]
    row = graded.rows[student]
    assert (row["score"], row["max_score"], row["status"]) == (score, "7", status), row
    assert words in row["notes"]
    assert (row["written"], row["total"], row["to_mark"]) == ("", "", "1")


@pytest.mark.parametrize("student", NO_SCORE)
def test_an_unknown_score_is_blank(graded, student):
    row = graded.rows[student]
    assert (row["score"], row["total"], row["status"]) == ("", "", NO_SCORE[student])
    assert NO_SCORE[student] in graded.page(student)


def test_the_untouched_handout_scores_zero(graded):
    row = graded.rows["untouched"]
    assert [row[key] for key in ("score", "total", "max_total")] == ["0", "0", "10"]


def test_every_repair_of_a_file_is_reported(graded):
    row = graded.rows["windows"]
    assert (row["score"], row["status"]) == ("7", "repaired")
    for words in ("a/b/tiny (1).ipynb", "byte-order mark", "CRLF", "__MACOSX"):
        assert words in row["notes"]
        assert words in graded.page("windows")


def test_the_table_starts_with_the_promised_columns(graded):
    data = (graded.out / "grades.csv").read_bytes()
    assert data.startswith(b"student,assignment,score,max_score,status,")
    assert len(graded.rows) == len([*graded.home.iterdir(), *graded.loops.iterdir()])


def test_names_stay_text_and_stay_apart(graded):
    for student, name in graded.names.items():
        assert graded.rows[student]["score"] == "6"
        assert BeautifulSoup(graded.page(student), "html.parser").h1.text.endswith(name)
    paths = {row["feedback"].casefold() for row in graded.rows.values()}
    assert len(paths) == len(graded.rows)
    assert "\n'=1+1," in (graded.out / "totals.csv").read_text("utf-8-sig")


def test_submissions_are_not_modified(graded):
    assert snapshot(graded.home) == graded.before
    assert not os.path.exists("litter.txt")


def test_no_child_process_survives(graded):
    assert "&lt;Popen" in graded.page("warning, litter and a detached child")
    for process in psutil.process_iter(["cmdline"]):
        assert f"child of {os.getpid()}" not in (process.info["cmdline"] or [])


def test_lost_points_in_a_repaired_notebook_ask_for_a_look(graded):
    asked = {student for student, row in graded.rows.items() if row["look"]}
    assert {"edited test", "syntax error", "stub left in", "copies differ"} <= asked
    assert not {"stripped", "html", "wrong", "José García"} & asked


@pytest.mark.parametrize(
    ("student", "results"),
    [
        ("José García", ["passed"] * 3),
        ("visible only", ["passed", "failed", "not reached"]),
        ("wrong", ["not reached"] * 3),
        ("crash in a test", ["not known"] * 3),
    ],
)
def test_feedback_says_what_the_hidden_checks_try(graded, student, results):
    page = BeautifulSoup(graded.page(student), "html.parser")
    tries = zip(["the same again", "a large input", "zero"], results, strict=True)
    shown = [cell.text for cell in page.select("#test-double td")]
    assert shown == [text for pair in tries for text in pair]


def test_floods_leave_small_files(graded):
    written = [*graded.out.rglob("*.ipynb"), *graded.out.rglob("*.html")]
    assert max(path.stat().st_size for path in written) < 100_000


def test_feedback_is_inert_and_needs_no_network(graded):
    for student in graded.rows:
        page = BeautifulSoup(graded.page(student), "html.parser")
        assert not page.select("script, link, iframe, object, svg, [onerror], [onload]")
        assert all(tag["src"].startswith("data:image/") for tag in page.select("[src]"))
        assert all(tag["href"].startswith("#") for tag in page.select("[href]"))
    text = BeautifulSoup(graded.page("html"), "html.parser").text
    assert "<script>alert(6)</script>" in text
    assert "alert(8)" in text


def test_feedback_keeps_hidden_tests_and_rubrics(graded):
    for student in graded.rows:
        text = BeautifulSoup(graded.page(student), "html.parser").text
        for secret in ("SECRET", "1234", "RUBRIC", "MODEL"):
            assert secret not in text
    assert "A hidden test failed (AssertionError)" in graded.page("visible only")
    assert "AssertionError: double(2) should be 4" in graded.page("wrong")


def test_the_gradebook_is_nbgraders_own(graded, monkeypatch):
    monkeypatch.chdir(graded.out)
    with Gradebook("sqlite:///gradebook.db") as book:
        submission = book.find_submission("tiny", "José García")
        assert (submission.score, submission.max_score) == (7, 10)
        assert submission.needs_manual_grade
