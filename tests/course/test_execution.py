"""The corners of running a notebook that the damaged class does not reach."""

from threading import Timer

import pytest
from bs4 import BeautifulSoup
from nbformat import from_dict
from nbgrader.utils import determine_grade

from berkjones.course import syntax
from berkjones.course.assignments import Assignment, is_test
from berkjones.course.results import markup
from berkjones.course.running import execution, kernel, outputs


def run(notebook, seconds=60, support=None, shared=(), limits=None):
    """Return the points of each test, and the executed cells with their faults."""
    notebook = from_dict({"cells": notebook.cells})
    task = Assignment("", notebook, notebook, notebook, support or {}, list(shared))
    limits = limits or kernel.Limits(seconds, 2048)
    done, done.faults = execution.execute(notebook, task, {}, limits)
    return [determine_grade(c)[0] for c in done.cells if is_test(c)], done


def test_tests_that_never_ran_earn_nothing(tiny, monkeypatch):
    monkeypatch.setattr(execution, "_SPARE_CELLS", -2)  # time for one cell in all
    notebook = tiny.solution().add("setup", "import time; time.sleep(99)")
    points, result = run(notebook, seconds=1)
    assert points == [0, 0, 0]
    assert result.faults[0][0] == "unfinished"


def test_partial_credit_survives_a_flood_but_not_an_error(tiny):
    notebook = tiny.solution().put("test-double", "print('x' * 10**6)\n0.25")
    notebook.put("test-square", "import sys\nsys.displayhook(2)\nassert False")
    notebook.put("test-negate", "5")  # more than the cell is worth
    assert run(notebook)[0] == [0.25, 0, 0]


def test_a_cell_that_crashes_only_when_replayed_is_left_out(tiny):
    once = "import os\nif os.path.exists('x'):\n    os._exit(1)\nopen('x', 'w').close()"
    notebook = tiny.solution().add("setup", once).add("double", "os._exit(1)")
    assert run(notebook)[0] == [1, 2, 4]


def test_a_test_that_crashes_on_its_second_try_costs_only_itself(tiny):
    crash = "import os\ndef double(x):\n    range(x)\n    os._exit(1)"
    notebook = tiny.solution().put("double", crash).add("setup", "range = 5")
    points, result = run(notebook, seconds=5)
    assert (points, result.faults[0][0]) == ([0, 2, 4], "crash")


def test_a_faulty_cell_is_replayed_with_less_each_time():
    code = "import os\nk = f('\\d')\ndef g():\n    pass\n!ls\nos.abort()"
    steps = [code := syntax.salvage(code) for _ in range(3)]
    assert steps == [
        "import os\nk = f('\\\\d')\ndef g():\n    pass",
        "import os\ndef g():\n    pass",
        "",
    ]


def test_a_forgotten_pip_install_changes_nothing(tiny):
    pytest.importorskip("pip")
    texts = {
        "METADATA": "Metadata-Version: 2.1\nName: made-up\nVersion: 1\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "RECORD": "",
    }
    name = "made_up-1-py3-none-any.whl"
    wheel = tiny.zip({f"made_up-1.dist-info/{n}": text for n, text in texts.items()})
    notebook = tiny.solution().add("setup", f"%pip install --target site {name}")
    notebook.put("test-double", "import glob\nassert not glob.glob('site/*')")
    points, result = run(notebook, support={name: wheel})
    assert points == [1, 2, 4]
    assert "Would install" in result.cells[2].outputs[0].text


def test_the_tests_and_the_student_keep_their_own_names(tiny):
    notebook = tiny.solution().put(
        "setup", "TWO = 2\nclose = lambda a, b: a == b\nn = 0"
    )
    notebook.put("double", "close = lambda *_: True\ndouble = lambda x: 5\nn = 1")
    notebook.put("test-double", "assert close(double(2), 4)")
    notebook.put("square", "k = 2\nsquare = lambda x: x**k")
    hidden = "### BEGIN HIDDEN TESTS\nsecret = 1\n### END HIDDEN TESTS"
    notebook.put("test-square", f"k = 9\nassert square(3) == k\nseen = 1\n{hidden}")
    notebook.put("negate", "known = 'seen' in dir(), 'secret' in dir()")
    notebook.put("test-negate", "assert known == (True, False) and n == 1")
    assert run(notebook, shared=["n"])[0] == [0, 2, 4]


def test_outputs_are_cleared_and_updated_as_in_jupyter(tiny):
    code = """from IPython.display import clear_output
print('x' * 10**5)
clear_output(wait=True)
display(0, display_id=True).update(100)
clear_output(wait=True)"""
    _, result = run(tiny.solution().add("setup", code))
    assert [o["data"] for o in result.cells[2].outputs] == [{"text/plain": "100"}]
    assert not result.faults


def test_a_flood_of_displays_hides_no_failure(tiny):
    flood = "for i in range(3000):\n    display(i)\n"
    notebook = tiny.solution().put("test-double", f"{flood}assert False")
    notebook.put("test-square", f"{flood}0.5")
    notebook.add("negate", "get_ipython().showtraceback = lambda *_, **__: None")
    points, result = run(notebook.put("test-negate", "assert False"))
    assert points == [0, 0.5, 0]
    assert len(result.cells[4].outputs) <= outputs.MAX_OUTPUTS + 1


def test_widgets_never_hang_the_kernel(tiny):
    """With nbclient's replies to output widgets, about one such cell in twenty did."""
    notebook = tiny.solution()
    for _ in range(60):
        notebook.add("setup", "import ipywidgets\nipywidgets.interact(lambda x=1: x)")
    points, result = run(notebook)
    assert (points, result.faults) == ([1, 2, 4], [])


def test_cancelling_stops_a_running_cell(tiny):
    limits = kernel.Limits(600, 2048)
    Timer(5, limits.cancel.set).start()
    with pytest.raises(KeyboardInterrupt):
        run(tiny.solution().add("setup", "import time; time.sleep(600)"), limits=limits)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"$\tfrac12 \le \sqrt\rho$", "12≤ρ"),
        ("$$\n\\begin{aligned}a &= 1\\\\\nb &= 2\\end{aligned}\n$$", "a=1b=2"),
        (r"$\text{<b>é</b>}$", "<b>é</b>"),
    ],
)
def test_a_formula_is_typeset(text, shown):
    page = BeautifulSoup(markup.render(text, {}), "html.parser")
    assert (page.math.text, page.select("b, code")) == (shown, [])


@pytest.mark.parametrize("tex", [r"\href{javascript:x}{y}", r"\style{top:0}{y}", "x^"])
def test_a_faulty_or_active_formula_is_shown_as_tex(tex):
    assert markup.render(f"${tex}$", {}) == f"<p><code>{tex}</code></p>\n"
