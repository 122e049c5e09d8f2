"""What the XML formats share. expat gets the file's bytes, and so reads its declared encoding itself.

Entities are refused, so nothing expands or is fetched.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from nearmatch.loaders.formats.limits import MAX_DEPTH, MAX_TOKEN, too_deep
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option
from nearmatch.loaders.text_files import decode_text
from nearmatch.model.errors import InputError, LimitError, NearMatchError
from nearmatch.model.limits import check_limits
from nearmatch.model.progress import step

_BLOCK = 1 << 20


class XmlFile:
    def __init__(self, data: bytes, file: str, context: ReadContext) -> None:
        self.file, encoding = file, context.options.encoding
        data = decode_text(data, file, encoding).encode(errors="replace") if encoding else data
        self._data = data.lstrip()  # the declaration must come first
        self._skipped = data.count(b"\n", 0, len(data) - len(self._data))
        self._parser = parser = expat.ParserCreate("utf-8" if encoding else None)
        parser.buffer_text = True
        parser.XmlDeclHandler = None if encoding else self._declaration
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = lambda name, _: self.fail(
            f"the entity &{name}; is unknown. Write it out."
        )

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.file}, line {self.line}: {problem}")

    def parse(
        self,
        start: Callable[[str, dict[str, str]], object],
        end: Callable[[str], object],
        text: Callable[[str], object],
    ) -> None:
        parser, data = self._parser, self._data
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        fix = f"If it is whole, name its encoding with {option('encoding')}."
        try:
            with step(f"Reading {self.file}", total=len(data), unit="bytes") as progress:
                for offset in range(0, len(data), _BLOCK):
                    check_limits(f"Reading {self.file}")
                    parser.Parse(data[offset : offset + _BLOCK], False)
                    if offset - parser.CurrentByteIndex > MAX_TOKEN:
                        raise LimitError(
                            f"{self.file}, line {self.line}: a tag or comment is longer than "
                            f"{MAX_TOKEN >> 20} MB. Remove it, or close it."
                        )
                    progress.advance(min(_BLOCK, len(data) - offset))
            parser.Parse(b"", True)
        except NearMatchError:
            raise
        except expat.ExpatError as error:
            self.fail(f"the XML is damaged or cut off ({expat.ErrorString(error.code)}). {fix}")
        except (LookupError, ValueError) as error:
            self.fail(f"the XML parser cannot read the declared encoding ({error}). {fix}")

    def tree(self, root: str) -> Element:
        """Return the outermost element, which must have this tag."""
        stack = [Element("", {}, 0)]

        def start(name: str, attributes: dict[str, str]) -> None:
            element = Element(name.rpartition(":")[2], attributes, self.line)
            if len(stack) == 1 and element.tag.lower() != root.lower():
                self.fail(f"this XML starts with <{element.tag}>, and not with <{root}>. Check the format.")
            if len(stack) > MAX_DEPTH:
                raise too_deep(self.file, self.line)
            stack[-1].children.append(element)
            stack.append(element)

        self.parse(start, lambda _: stack.pop(), lambda text: stack[-1].texts.append(text))
        return stack[0].children[0]

    def _declaration(self, _version: str, encoding: str | None, _standalone: int) -> None:
        """An editor that saves a file as Unicode leaves its declaration as it was, which expat believes."""
        if self._parser.CurrentByteIndex and not (encoding or "utf").lower().startswith("utf"):
            self.fail(
                f"it is marked as Unicode, but declares {encoding}. Set {option('encoding')} to what it is."
            )

    def _doctype(self, _name: str, _system: str | None, _public: str | None, has_declarations: int) -> None:
        if has_declarations:
            self.fail("its DOCTYPE declares entities or defaults, which can expand without bound. Remove it.")


class Element:
    __slots__ = ("attributes", "children", "line", "tag", "texts")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Element] = []
        self.texts: list[str] = []

    def find_all(self, tag: str) -> list[Element]:
        """Return the elements with this tag at any depth, in the file's order."""
        own = [self] if self.tag == tag else []
        return own + [found for child in self.children for found in child.find_all(tag)]
