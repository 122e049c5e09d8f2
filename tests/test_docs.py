"""Every example in the README, the manual and the docstrings runs, and prints what it says.

A page runs from top to bottom in an empty folder, with one namespace and, if it needs one, an empty Neo4j.
- `pycon` blocks are doctests.
- In `console` blocks, the commands of `nearmatch` and `printf` run, except those that manage a server.
- `cypher` blocks run if they are whole statements that need no plugin. Their `$parameters` are the page's
  variables, and on a database with data, a statement that returns must return a row.
"""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch import testing

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = ["nearmatch", *(module.name for module in pkgutil.walk_packages(nm.__path__, "nearmatch."))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
RUNNABLE = re.compile(r"printf |nearmatch (?!demo|local|plugin)")
STATEMENT = re.compile(
    r"(?s)(?!.*\b(gds|apoc|nearmatch)\.\w)(//.*?\n)*(CREATE|(MATCH|UNWIND)\b.*\b(RETURN|SET|CREATE))\b"
)
LAYERS = ["plugin", "queries", "loaders", "writers", "engine", "database", "model"]
VARIABLE = re.compile(r'(?:environ\.get\(|environ\[|getenv\()"(\w+)"|"((?:NEARMATCH|NEO4J)_[A-Z0-9_]+)"(?!:)')
"""A variable that is read by name, or a string that is one of ours and is not a key being set."""


def needs_server(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        commands = [command for command, _ in COMMAND.findall(text) if RUNNABLE.match(command)]
        if (
            (language == "pycon" and "connect(" in text)
            or (language == "cypher" and STATEMENT.match(text))
            or any(not re.search(r"^printf|--graph|--collection", command) for command in commands)
        ):
            return True
    return False


def run_doctests(test):
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)


def run_command(command, wanted):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        shell=True,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    problem = f"$ {command}\n{done.stdout}"
    assert bool(done.returncode) == ("Error: " in wanted), problem
    assert not wanted.strip() or doctest.OutputChecker().check_output(wanted, done.stdout, FLAGS), problem


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=str(page.relative_to(ROOT)), marks=[pytest.mark.neo4j] if needs_server(page) else []
        )
        for page in PAGES
        if BLOCK.search(page.read_text(encoding="utf-8"))
    ],
)
@pytest.mark.usefixtures("no_server")
def test_page(page, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = request.getfixturevalue("cypher") if needs_server(page) else None
    whole = page.read_text(encoding="utf-8")
    namespace = {}
    for block in BLOCK.finditer(whole):
        language, text = block.groups()
        if language == "pycon":
            line = whole.count("\n", 0, block.start(2))
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), line)
            run_doctests(test)
            namespace = test.globs
        elif language == "console":
            for command, wanted in COMMAND.findall(text):
                if RUNNABLE.match(command):
                    run_command(command, wanted)
        elif language == "cypher" and STATEMENT.match(text):
            rows = plain(text, **{name: namespace[name] for name in re.findall(r"\$(\w+)", text)})
            for index in re.findall(r"^CREATE INDEX (\w+)", text):  # it would keep its type in use
                request.addfinalizer(partial(plain, f"DROP INDEX {index}"))
            assert rows or "RETURN" not in text or not plain.value("MATCH (n) RETURN count(n)"), text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_each_public_name_once():
    cells = re.findall(
        r"(?m)^\|[^|]+\| (`.+`) \|$", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    )
    listed = [name for name in re.findall(r"`(.+?)`", "".join(cells)) if ".fixtures." not in name]
    assert sorted(listed) == sorted([*nm.__all__, *(f"testing.{name}" for name in testing.__all__)])


def test_the_table_of_variables_lists_those_that_the_source_reads():
    files = (
        path for layer in LAYERS for path in (ROOT / layer).rglob("*") if path.suffix in (".py", ".java")
    )
    read = {a or b for path in files for a, b in VARIABLE.findall(path.read_text(encoding="utf-8"))}
    page = (ROOT / "docs" / "environment.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", page)) == sorted(read)


@pytest.mark.usefixtures("no_server")
def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, public = 0, {"nm": nm} | {name: getattr(nm, name) for name in nm.__all__}
    for name in MODULES:
        module = importlib.import_module(name)
        for test in doctest.DocTestFinder().find(module, globs=public | vars(module)):
            run_doctests(test)
            examples += len(test.examples)
    assert examples
