"""Expand docs/reference.md: each name in a section's table gets an entry, made from its docstring.

A parameter is described once in the source. Its text comes from the first of these that has it: the
function's own `Args`, the function that its docstring names with "those of `name`", and the help that the
query declares for the option.
"""

import inspect
import pkgutil
import re
from collections.abc import Callable
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, GoogleDocstring
from sphinx.util.typing import ExtensionMetadata

import nearmatch as nm
from nearmatch.model.options import Option
from nearmatch.queries.registry import QUERIES

NAMES_CELL = re.compile(r"(?m)^\|[^|\n]+\|( `.+` )\|$")
PARAMETER = re.compile(r"(?m)^:param (\w+): (.*(?:\n +\S.*)*)\n?")
RAISES = re.compile(r"(?m)^:raises .*(?:\n +\S.*)*\n?")
CODE = re.compile(r"(?<![`:])`([^`]+)`(?!`)")
INTERNAL = re.compile(
    "adjacency|assign|assigned|at|batches|blanks|cache|choices|columns_of_counts|euclidean_properties|explain"
    "|failing|fields|from_union|get_container_host_ip|given|groups|indexes|kind_codes|kinds|node_roles|of|parts"
    "|placed|placement|read|relationship_roles|served|symmetry|take|undecided_members"
)
"""Members that the layers use on each other's classes."""
MADE_BY_USERS = {
    *("ByAnchor", "ByNeighbourhood", "ByQuery", "Collection", "Costs", "Euclidean", "Member"),
    *("NearMatchContainer", "Pattern", "Watch"),
}
"""The classes whose constructors are shown."""


def add_entries(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        source[0] = "".join(map(_expand, re.split(r"(?m)^(?=## )", source[0])))


def _expand(section: str) -> str:
    names = [name for cell in NAMES_CELL.findall(section) for name in re.findall(r"`([\w.]+)`", cell)]
    for name in names:
        section = section.replace(f"`{name}`", f"{{py:obj}}`{name} <nearmatch.{name}>`")
    return f"{section}\n```{{eval-rst}}\n{''.join(map(_directive, names))}```\n\n" if names else section


def _directive(name: str) -> str:
    found = pkgutil.resolve_name(f"nearmatch.{name}")
    if not inspect.isclass(found):
        return f".. autofunction:: nearmatch.{name}\n\n"
    if issubclass(found, BaseException):
        return f".. autoexception:: nearmatch.{name}\n   :members:\n   :show-inheritance:\n\n"
    own_entries = [
        base.__name__
        for base in found.__mro__[1:]
        if base.__name__ in nm.__all__ or not base.__module__.startswith("nearmatch")
    ]
    options = f"   :members:\n   :undoc-members:\n   :inherited-members: {', '.join(own_entries)}\n"
    return f".. autoclass:: nearmatch.{name}\n{options}\n"


def describe_parameters(function: Callable[..., Any]) -> dict[str, str]:
    sources = [function]
    for source in sources:
        names = re.findall(r"those\s+of\s+`(\w+)`", source.__doc__ or "")
        sources += [
            getattr(nm, name) for name in names if name in nm.__all__ and getattr(nm, name) not in sources
        ]
    described = {}
    for query in filter(None, (QUERIES.get(source.__name__) for source in reversed(sources))):
        described |= {name: _help(it) for name, it in query.declared().items()}
    for source in reversed(sources):
        described.update(PARAMETER.findall(str(GoogleDocstring(inspect.getdoc(source) or ""))))
    return described


def _help(option: Option) -> str:
    escaped = re.sub(r"_\b", r"\\_", option.help)  # reStructuredText would read a link
    return escaped + " It is in seconds." * (option.values.metavar == "SECONDS")


def complete(app: Sphinx, what: str, name: str, found: Any, options: object, lines: list[str]) -> None:
    """List a function's parameters in the order of its signature. A query's method links to its function."""
    text = "\n".join(lines) + "\n"
    if what not in ("attribute", "property"):  # in those, napoleon takes the words before a colon for a type
        text = f"{GoogleDocstring(text, Config(napoleon_use_ivar=True))}\n"
    if what == "function":
        described, taken = describe_parameters(found), inspect.signature(found).parameters
        own = [key for key, _ in PARAMETER.findall(text)]
        keys = dict.fromkeys([*(key for key in taken if key in described), *own])
        fields = "".join(f":param {key}: {described[key]}\n" for key in keys)
        text = f"{RAISES.sub('', PARAMETER.sub('', text))}\n{fields}{''.join(RAISES.findall(text))}"
    elif what == "method" and name.startswith("nearmatch.Database.") and found.__name__ in nm.__all__:
        load = "load_graph" if "pattern" in inspect.signature(found).parameters else "load_collection"
        text += f"\nIt takes the options of `nearmatch.{found.__name__}` and of `{load}`.\n"
    lines[:] = CODE.sub(_code_or_link, text).split("\n")


def _code_or_link(span: re.Match[str]) -> str:
    return span[0] if re.fullmatch(r"\w[\w.]*", span[1]) else f"`{span[0]}`"


def hide_constructor(
    app: Sphinx, what: str, name: str, found: Any, options: object, signature: str | None, result: object
) -> tuple[str, None] | None:
    is_class = what in ("class", "exception")
    return ("", None) if is_class and signature and found.__name__ not in MADE_BY_USERS else None


def skip(app: Sphinx, what: str, name: str, found: Any, skipped: bool, options: object) -> bool | None:
    is_query = getattr(found, "__qualname__", "").startswith("Database.")
    return True if INTERNAL.fullmatch(name) and not is_query else None


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", add_entries)
    app.connect("autodoc-process-docstring", complete)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("autodoc-skip-member", skip)
    return {"parallel_read_safe": True}
