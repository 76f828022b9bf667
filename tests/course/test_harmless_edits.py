"""No combination of harmless edits lowers the score of a right notebook."""

import random

import pytest

from berkjones.course import assignments
from berkjones.course.intake import reading
from berkjones.course.intake.repair import Repaired
from berkjones.course.results.gradebook import failed_tests
from berkjones.course.running.execution import execute
from berkjones.course.running.kernel import Limits

# Right answers that lean on built-in names and on what the set-up cell gives.
ANSWERS = {
    "double": "def double(x):\n    return sum(TWO for _ in range(x))",
    "square": "def square(x):\n    return int(math.pow(x, len(list('ab'))))",
    "negate": "def negate(x):\n    return min(x, -x)",
}
CODE = ["setup", *ANSWERS, *(f"test-{name}" for name in ANSWERS)]
STRAY = [
    *(f"{name} = [1, 2]" for name in ("list", "range", "sum", "len", "min", "print")),
    *("math = 'fun'", "TWO = 3", "del math", "x = 0", "def int(x): pass", "1 / 0"),
    *("from google.colab import drive", "import os; os.chdir('/no/such/place')"),
    *("import os; os.chdir('..')", "open('my data.csv')", "input()", "exit()"),
    *("%matplotlib widget", "%xmode Minimal", "%no_such_magic", "assert False"),
    "import sys; sys.stderr.write('hm')",
]


def edit(notebook, rng):
    name, line = rng.choice(CODE), rng.choice(STRAY)
    answer = rng.choice(list(ANSWERS))
    text = "".join(notebook[name]["source"])
    action, *arguments = rng.choice(
        [
            (notebook.add, name, line),
            (notebook.add, name, rng.choice(["Notes: don't forget", "f(", "# Hm"])),
            (notebook.add, name, "A remark.", rng.choice(["markdown", "raw"])),
            (notebook.put, name, f"{line}\n{text}"),
            (notebook.put, name, f"{text}\n{line}"),
            (notebook.put, name, text.replace("\n", "  \r\n")),
            (notebook.copy, name),
            (notebook.move, name, rng.randrange(len(notebook.cells))),
            (notebook.retype, f"test-{answer}", "markdown"),
            (notebook.kernel, "conda-env"),
        ]
    )
    action(*arguments)


def edited(tiny, seed):
    rng = random.Random(seed)
    notebook = tiny.solved()
    for name, text in ANSWERS.items():
        notebook.put(name, text)
    for _ in range(rng.randint(4, 14)):
        edit(notebook, rng)
    if rng.random() < 0.3:
        notebook.delete(rng.choice(["setup", "test-double", "test-negate"]))
    return notebook.strip() if rng.random() < 0.3 else notebook


@pytest.mark.parametrize("seed", range(8))
def test_harmless_edits_cost_nothing(tiny, tmp_path, seed):
    assignment = assignments.load(tiny.source)["tiny"]
    upload = reading.read(edited(tiny, seed).save(tmp_path / "x.ipynb"))
    notebook = Repaired(upload, assignment, {}).notebook
    notebook, _ = execute(notebook, assignment, {}, Limits(60, 2048))
    assert sum(map(assignments.is_test, notebook.cells)) == 3
    assert not failed_tests(notebook)
