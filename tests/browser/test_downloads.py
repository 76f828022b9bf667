"""A reader with only the site: download, install into an empty environment, run.

The dependencies come from pip's package index, as they did for this environment.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from html import unescape
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urljoin, urlsplit
from urllib.request import ProxyHandler, build_opener

import nbformat
import pytest
import yaml

from berkjones.course import assignments
from berkjones.course.intake.reading import read
from berkjones.course.intake.repair import Repaired
from berkjones.export import export
from berkjones.export.first_cell import WHEEL

pytestmark = pytest.mark.xdist_group("downloads")  # one installation for all

ROOT = Path(__file__).parents[2]
REPOSITORY = "https://github.com/some-owner/some-book"
ELSEWHERE = r"mybinder|colab\.research|git-pull|/issues/new|/blob/HEAD|berkjones\.pdf"
CLEAN = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("BERKJONES_", "PYTHON", "JUPYTER", "MPLBACKEND", "GIT_"))
}


def get(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read()


def links(url):
    """Return the addresses of a page's links, by their text."""
    found = re.findall(
        r'<a [^>]*?href="([^"]+)"[^>]*>(.*?)</a>', get(url).decode(), re.S
    )
    return {plain(text).strip(): urljoin(url, unescape(href)) for href, text in found}


def plain(html):
    return unescape(re.sub(r"<[^>]*>", "", html))


def bash(script, folder, check=True, **environment):
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=CLEAN | environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


# The site of `make book`, which was told no address.


def test_downloads_are_what_the_commands_write(site, tmp_path):
    written = export(tmp_path).written
    archive = zipfile.ZipFile(site / "downloads/berkjones-notebooks.zip")
    zipped = {name.split("/", 1)[1]: archive.read(name) for name in archive.namelist()}
    assert all((site / "downloads" / n).read_bytes() == zipped[n] for n in zipped)
    assert all((tmp_path / name).read_bytes() == zipped.pop(name) for name in written)
    for name, assignment in assignments.load(ROOT / "notebooks/assignments").items():
        path = f"assignments/{name}/{name}.ipynb"
        handout = nbformat.reads(zipped.pop(path).decode(), 4)
        nbformat.validate(handout)
        assert handout.cells.pop(0).id == "need-package"
        assert handout == assignment.handout
        graded = Repaired(read(site / "downloads" / path), assignment, {})
        assert (graded.repairs, graded.added) == ([], 0)
        assert len(graded.notebook.cells) == len(handout.cells)
    assert list(zipped) == [WHEEL]


def test_the_wheel_asks_no_index_for_our_name(site):
    with zipfile.ZipFile(site / "downloads" / WHEEL) as wheel:
        (name,) = [name for name in wheel.namelist() if name.endswith("/METADATA")]
        required = re.findall(r"Requires-Dist: ([\w-]+)", wheel.read(name).decode())
    assert "matplotlib" in required and "berkjones" not in required


def test_told_nothing_it_shows_no_button(site):
    for path in site.rglob("*.html"):
        header = path.read_text("utf-8").partition("<article")[0]
        assert not re.search(ELSEWHERE, header), path
    for name in ["assignments", "downloads"]:
        text = (site / f"book/manual/{name}.html").read_text("utf-8")
        assert not re.search(ELSEWHERE, text)


def test_the_button_saves_the_notebook(tab, serve, site):
    page = tab(offline=False, viewport={"width": 390, "height": 800})
    page.goto(serve(site) + "notebooks/labs/your-own-data.html")
    page.get_by_role("button", name="Download").click()
    with page.expect_download() as saved:
        page.get_by_role("link", name="This notebook").click()
    assert saved.value.suggested_filename == "your-own-data.ipynb"
    assert json.loads(saved.value.path().read_bytes())["cells"]


@pytest.fixture(scope="module")
def reader(site, serve, tmp_path_factory):
    """Download Chapter 9 and the wheel, and type what the page of downloads says."""
    folder = tmp_path_factory.mktemp("reader")
    chapter = links(serve(site) + "book/09-breakdown.html")
    page = chapter["How to install"]
    for url in [chapter["This notebook"], links(page)[WHEEL]]:
        (folder / url.rpartition("/")[2]).write_bytes(get(url))
    block = re.search(r"<pre>(.*?)</pre>", get(page).decode(), re.S)[1]
    create, activate, install, start = plain(block).strip().splitlines()
    assert start == "jupyter lab"
    settings = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{CLEAN['PATH']}",
        "JUPYTER_DATA_DIR": str(folder / "jupyter"),  # no kernel of the user's
        "OPENBLAS_NUM_THREADS": "1",
        "no_proxy": f"127.0.0.1,{CLEAN.get('no_proxy', '')}",
        # To save time: the versions that are in pip's cache, and no bytecode.
        "PIP_CONSTRAINT": str(ROOT / "constraints.txt"),
        "PIP_COMPILE": "false",
    }

    def run(script, check=True):
        return bash(f"{activate}\n{script}", folder, check, **settings)

    def first_cell(notebook, before=""):
        source = "".join(json.loads(notebook)["cells"][0]["source"])
        (folder / "cell.py").write_text(f"{before}\n{source}\nimport berkjones")
        return run("python cell.py", check=False)

    bash(create, folder, **settings)
    missing = first_cell(get(chapter["This notebook"]))
    run(install)
    yield SimpleNamespace(**locals())
    shutil.rmtree(folder / ".venv")  # it is large, and pytest keeps its folders


def test_chapter_9_runs_after_the_install_that_the_page_gives(reader):
    assert reader.missing.returncode
    assert reader.install.replace("python -m ", "%") in reader.missing.stderr
    where = reader.run("python -c 'import berkjones; print(berkjones.__file__)'")
    assert where.stdout.startswith(str(reader.folder.resolve()))
    reader.run("jupyter lab --version; jupyter execute --inplace 09-breakdown.ipynb")
    cells = nbformat.read(reader.folder / "09-breakdown.ipynb", 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert code[0].outputs == []
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output for output in outputs if output.get("name") == "stderr"] == []


def test_the_first_cell_refuses_an_older_package(reader):
    notebook = (reader.folder / "09-breakdown.ipynb").read_bytes()
    done = reader.first_cell(notebook, "import berkjones as b; b.__version__ = '0.0.9'")
    assert done.returncode and "%pip install" in done.stderr


# A book of one chapter and one assignment, which was told every address.

CHAPTER = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# One

See {eq}`eq-a` and {ref}`manual-notebooks`.

$$a = 1$$ (eq-a)

```{code-cell} ipython3
a = 1
```
"""
SMALL = {
    "_toc.yml": """
        format: jb-book
        root: book/one
        parts:
          - chapters:
              - file: book/manual/notebooks
              - file: book/manual/downloads
              - file: book/manual/assignments
    """,
    "book/one.md": CHAPTER,
    "book/manual/notebooks.md": "(manual-notebooks)=\n# Guide",
    "book/manual/downloads.md": "# Downloads\n\n{{pdf}}",
    "book/manual/assignments.md": "# Assignments\n\n{{handout ps3-power}}",
}
BUILD = f"'{sys.executable}' -c 'from jupyter_book.cli.main import main; main()' build"


@pytest.fixture(scope="module")
def told(serve, tmp_path_factory):
    root = tmp_path_factory.mktemp("told")
    for name in ["berkjones", "book/_ext", "book/_static", "book/_binder"]:
        shutil.copytree(ROOT / name, root / name)
    for name in ["ps3-power", "ps5-investigation"]:  # the page lists only one
        path = f"notebooks/assignments/{name}"
        shutil.copytree(ROOT / path, root / path)
    for name in ["_config.yml", "pyproject.toml", "README.md", "LICENSE"]:
        shutil.copy(ROOT / name, root)
    shutil.copy(ROOT / "book/references.bib", root / "book")
    (root / "book/manual").mkdir()
    for name, text in SMALL.items():
        (root / name).write_text(text)
    base = serve(root / "_build/html")
    bash(
        f"{BUILD} . -W",
        root,
        BERKJONES_SITE_URL=base,
        BERKJONES_REPOSITORY_URL=f"{REPOSITORY}.git",
        BERKJONES_HUB_URL="https://hub.example.org/hub/",
        BERKJONES_PDF="1",
    )
    return SimpleNamespace(root=root, base=base, branch=root / "_build/launch")


@pytest.mark.parametrize(
    ("page", "notebook"),
    [
        ("book/one.html", "one.ipynb"),
        ("book/manual/assignments.html", "assignments/ps3-power/ps3-power.ipynb"),
    ],
)
def test_each_button_opens_a_file_of_the_branch(told, page, notebook):
    # The forms are those of Binder's sample repositories, Colab's "Using Google Colab
    # with GitHub" and nbgitpuller's "Options in an nbgitpuller URL".
    found = links(told.base + page)
    assert found["Binder"] == (
        "https://mybinder.org/v2/gh/some-owner/some-book/published-notebooks"
        f"?urlpath=lab/tree/{notebook}"
    )
    assert found["Colab"] == (
        "https://colab.research.google.com/github/some-owner/some-book"
        f"/blob/published-notebooks/colab/{notebook}"
    )
    hub, _, query = found["JupyterHub"].partition("?")
    assert hub == "https://hub.example.org/hub/user-redirect/git-pull"
    assert parse_qs(query) == {
        "repo": [REPOSITORY],
        "branch": ["published-notebooks"],
        "urlpath": [f"lab/tree/some-book/{notebook}"],
    }
    download = get(f"{told.base}downloads/{notebook}")
    assert (told.branch / "colab" / notebook).read_bytes() == download
    assert b"BEGIN " not in (told.branch / notebook).read_bytes() + download
    source = page.replace(".html", ".md")
    assert found["Source of this page"] == f"{REPOSITORY}/blob/HEAD/{source}?plain=1"
    assert found["Report an error"].startswith(f"{REPOSITORY}/issues/new?title=")
    assert found["The book (PDF)"] == f"{told.base}berkjones.pdf"


def test_an_unlisted_assignment_is_not_published(told):
    assert list((told.root / "_build").rglob("ps5*")) == []


def test_links_of_a_lone_notebook_lead_to_the_site(told):
    def targets(notebook):
        return re.findall(r"\]\((.*?)\)", notebook.decode())

    alone = targets(get(f"{told.base}downloads/one.ipynb"))
    assert alone == [
        f"{told.base}book/one.html#equation-eq-a",
        f"{told.base}book/manual/notebooks.html#manual-notebooks",
    ]
    assert all(f'id="{urlsplit(url).fragment}"' in get(url).decode() for url in alone)
    together = targets((told.branch / "one.ipynb").read_bytes())
    assert all((told.branch / urlsplit(url).path).is_file() for url in together)


@pytest.mark.parametrize("way", ["advice", "Colab", "Binder"])
def test_the_other_ways_to_install(reader, told, way):
    notebook = (told.branch / "colab/one.ipynb").read_bytes()
    reader.run("python -m pip uninstall --yes berkjones")
    missing = reader.first_cell(notebook)
    assert missing.returncode
    if way == "advice":
        (line,) = re.findall(r"%(pip install .*)", missing.stderr)
        assert f"{told.base}downloads/{WHEEL}" in line
        reader.run(f"python -m {line}")
    elif way == "Colab":  # a stand-in for the module that Colab's kernels load
        reader.first_cell(notebook, "import sys; sys.modules['google.colab'] = sys")
    else:
        reader.run(f"cd '{told.branch}'; binder/postBuild")
    done = reader.first_cell(notebook)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BERKJONES_SITE_URL", 'https://example.org/"$(x)'),
        ("BERKJONES_REPOSITORY_URL", "https://example.org/owner/name"),
        ("BERKJONES_HUB_URL", "https://hub.example.org"),  # without the other two
    ],
)
def test_a_faulty_address_is_refused(name, value):
    code = f"'{sys.executable}' -Bc 'import addresses; addresses.Addresses.told()'"
    done = bash(code, ROOT / "book/_ext", check=False, **{name: value})
    assert f"ConfigError: {name}" in done.stderr


def test_the_workflow_commits_the_branch_and_nothing_of_main(told, tmp_path):
    workflow = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_bytes())
    step = workflow["jobs"]["notebooks"]["steps"][-1]["run"]
    launch = shutil.copytree(told.branch, tmp_path / "launch")
    settings = {"RUNNER_TEMP": str(tmp_path), "GIT_CONFIG_GLOBAL": os.devnull}

    def run(script):
        return bash(script, tmp_path, **settings).stdout.split()

    def publish():
        run(f"rm -rf job; git clone --depth 1 file://$PWD/origin job; cd job\n{step}")
        tree = run("git -C origin ls-tree -r --name-only published-notebooks")
        paths = [path for path in launch.rglob("*") if path.is_file()]
        assert set(tree) == {path.relative_to(launch).as_posix() for path in paths}
        return run("git -C origin rev-list published-notebooks")

    run("""git init -b main origin; cd origin; touch solution; git add .
        git -c user.name=Test -c user.email=test@example.invalid commit -m Start""")
    (first,) = publish()
    assert publish() == [first]
    (launch / "one.ipynb").rename(launch / "two.ipynb")
    assert publish()[1:] == [first]
