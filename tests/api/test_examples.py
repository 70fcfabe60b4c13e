"""The examples in docstrings and in docs/, and what a notebook shows."""

import doctest
import inspect
import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas
import pytest
from nbclient import NotebookClient
from PIL import Image

import gputrack

DOCS = Path(__file__).parents[2] / "docs"


def public_things():
    yield "gputrack", gputrack
    for name in set(gputrack.__all__) - {"GputrackError", "__version__"}:
        thing = getattr(gputrack, name)
        yield name, thing
        for method_name, method in inspect.getmembers(thing, inspect.isfunction):
            if inspect.isclass(thing) and not method_name.startswith("_"):
                yield f"{name}.{method_name}", method


PUBLIC = dict(public_things())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_everything_public_has_an_example_that_works(name, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    names = {"gputrack": gputrack, "np": np}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", sorted(n for n in PUBLIC if inspect.isfunction(PUBLIC[n])))
def test_every_parameter_is_described(name):
    lines = inspect.getdoc(PUBLIC[name]).splitlines()
    headings = (line.partition(" : ")[0] for line in lines if not line.startswith(" "))
    described = {word.lstrip("*") for heading in headings for word in heading.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) - {"self"} <= described


def test_the_manual_s_example(demo_folder, monkeypatch, capsys):
    monkeypatch.chdir(demo_folder.parent)
    runpy.run_path(DOCS / "example.py")
    manual = (DOCS / "python.md").read_text()
    header, *rows = capsys.readouterr().out.splitlines()
    assert header in manual
    assert len(rows) == 4
    assert (DOCS / "example.py").read_text().partition("\n\n")[2] in manual
    assert Image.open("example.png").width > 1000
    assert set(pandas.read_csv("example.selections.txt", sep="\t").Group) == {1, 2}


def test_heavy_libraries_wait_until_they_are_needed(stored):
    script = (
        "import sys, gputrack; print('numpy' in sys.modules);"
        "repr(gputrack.open(sys.argv[1])); gputrack.track, gputrack.compare, gputrack.evaluate;"
        "print({'pandas', 'xarray', 'matplotlib', 'distributed'}.intersection(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, stored], text=True)
    assert printed.split() == ["False", "set()"]


@pytest.mark.slow
def test_a_notebook_shows_progress_tables_and_pictures(long_wav):
    cells = [
        "import gputrack, gputrack.api.feedback as feedback; feedback._QUIET_SECONDS = 0",
        f"result = gputrack.track({str(long_wav)!r}, chunk=20)",
        "result",
        "result.calls[1]",
        "result.plot();",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300).execute()
    bar, table, call, picture = (cell.outputs[0].data for cell in notebook.cells[1:])
    assert '<progress value="100"' in bar["text/html"]
    assert table["text/html"].count("<tr>") == 11
    assert call["text/html"].count("<polyline") == 2
    assert "image/png" in picture
