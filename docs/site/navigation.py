"""The site's sidebar, made from the links that the pages already have.

A page in a folder such as `docs/algorithms/` goes under `docs/algorithms.md`. The others go under the
README, in the order in which its last section, the table of pages, links to them.
"""

import posixpath
import re

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

LINK = re.compile(r"\]\(([\w./-]+)\.md[#)]")


def add_children(app: Sphinx, page: str, source: list[str]) -> None:
    pages, root = app.env.found_docs, app.config.root_doc

    def parent(other: str) -> str:
        return folder if (folder := posixpath.dirname(other)) in pages else root

    listing = source[0].rpartition("\n## Manual")[2]
    linked = [posixpath.normpath(posixpath.join(page, "..", target)) for target in LINK.findall(listing)]
    ordered = dict.fromkeys([*linked, *sorted(pages)])
    if children := [f"/{other}\n" for other in ordered if other in pages - {root} and parent(other) == page]:
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{''.join(children)}```\n"


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", add_children)
    return {"parallel_read_safe": True}
