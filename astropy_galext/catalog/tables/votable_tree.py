"""A VOTable's XML as a tree of elements, parsed without opening anything else."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

#: The most elements within each other.
DEPTH_LIMIT = 500


class RefusalError(ValueError):
    """A document is whole, but asks for what is not done."""


@dataclass(eq=False, slots=True)
class Element:
    """An XML element. Its tag is without any namespace prefix."""

    tag: str
    attributes: dict[str, str]
    parent: "Element | None" = field(default=None, repr=False)
    children: list["Element"] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def get(self, key: str) -> str:
        """Return an attribute, which is blank if absent."""
        return self.attributes.get(key, "").strip()

    def all(self, tag: str) -> list["Element"]:
        """Return the children with a tag."""
        return [child for child in self.children if child.tag == tag]

    def ancestors(self) -> Iterator["Element"]:
        """Yield the elements around this one, the nearest first."""
        element = self
        while element.parent is not None:
            yield (element := element.parent)

    @property
    def text(self) -> str:
        """The text directly within."""
        return "".join(self.texts).strip(" \t\r\n")

    @property
    def description(self) -> str | None:
        """The text of its DESCRIPTION."""
        return next((each.text for each in self.all("DESCRIPTION")), None) or None


class Tree:
    """The elements of as much of a document as has been fed."""

    def __init__(self, encoding: str | None = "utf-8") -> None:
        #: The innermost element that is still open.
        self.current = Element("", {})
        self.tables: list[Element] = []
        self.by_tag: dict[str, list[Element]] = defaultdict(list)
        self.by_id: dict[str, list[Element]] = defaultdict(list)
        #: The elements that have a ``ref``.
        self.referring: list[Element] = []
        self.is_by_astropy = False
        self._depth = 0
        # expat opens nothing itself, so the DTD that version 1.0 names stays unread.
        self._parser = parser = expat.ParserCreate(encoding)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.CommentHandler = self._text, self._comment
        parser.EntityDeclHandler = _check_entity
        parser.buffer_text = True
        if hasattr(parser, "SetReparseDeferralEnabled"):
            parser.SetReparseDeferralEnabled(False)

    @classmethod
    def of(cls, xml: bytes) -> "Tree":
        """Return the tree of a whole document, in the encoding that it declares."""
        tree = cls(encoding=None)
        tree.feed(xml.strip(b"\0 \t\r\n"), is_last=True)
        return tree

    def feed(self, xml: bytes, is_last: bool = False) -> None:
        """Parse some more of the document."""
        self._parser.Parse(xml, is_last)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > DEPTH_LIMIT:
            raise RefusalError(
                f"its elements are nested deeper than the limit of {DEPTH_LIMIT}."
            )
        parent = self.current
        self.current = element = Element(name.rpartition(":")[2], attributes, parent)
        parent.children.append(element)
        self.by_tag[element.tag].append(element)
        if "ID" in attributes:
            self.by_id[element.get("ID")].append(element)
        if element.get("ref"):
            self.referring.append(element)
        # A DESCRIPTION may hold a TABLE of HTML.
        if element.tag == "TABLE" and parent.tag in {"RESOURCE", "VOTABLE"}:
            self.tables.append(element)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self.current = self.current.parent or self.current

    def _text(self, text: str) -> None:
        self.current.texts.append(text)

    def _comment(self, text: str) -> None:
        self.is_by_astropy |= "Produced with astropy.io.votable" in text

    def target(self, element: Element, tag: str) -> Element | None:
        """Return the element with this tag that another's ``ref`` names."""
        found = [e for e in self.by_id.get(element.get("ref"), ()) if e.tag == tag]
        if len(found) > 1:  # results that were pasted together repeat their IDs
            for scope in element.ancestors():
                if near := [each for each in found if scope in each.ancestors()]:
                    return near[0]
        return found[0] if found else None

    def fields(self, table: Element) -> list[Element]:
        """Return a TABLE's own FIELDs, or those of the one that it refers to."""
        for _ in range(DEPTH_LIMIT):  # references may form a circle
            if (model := self.target(table, "TABLE")) in (None, table):
                break
            table = model or table
        return table.all("FIELD")


def _check_entity(name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
    if value is None:
        raise RefusalError(
            f"its XML entity {name!r} stands for another file or an address, which is "
            "never opened. Save the table with all its content in one file."
        )
    if "&" in value or "<" in value:
        raise RefusalError(
            f"its XML entity {name!r} has elements or other entities nested in it, "
            "which are not expanded. Save the table without entities."
        )


def column_names(fields: list[Element]) -> list[str]:
    """Return a name for each FIELD. A second "mag" is "mag2", as astropy has it."""
    given = [
        each.get("name") or each.get("ID") or f"col{place}"
        for place, each in enumerate(fields, start=1)
    ]
    return distinct(given)


def distinct(names: list[str]) -> list[str]:
    """Return the names with repeats numbered, never as another column is named."""
    taken, last_number, found = set(names), dict[str, int](), []
    for name in names:
        number = last_number.get(name, 0) + 1
        while number > 1 and f"{name}{number}" in taken:
            number += 1
        last_number[name] = number
        found.append(f"{name}{number}" if number > 1 else name)
        taken.add(found[-1])
    return found
