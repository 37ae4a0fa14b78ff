"""A VOTable's structure: its XML, parsed without opening anything, and its columns."""

import dataclasses
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from .names import distinct
from .units import votable_unit

#: The most elements within each other.
DEPTH_LIMIT = 500
#: The most bytes outside the rows, with what a DTD adds, and the most elements.
TEXT_LIMIT, ELEMENT_LIMIT = 32 << 20, 500_000
# expat compares each attribute that a DTD declares with all the others.
_DECLARED_LIMIT = 1000
# Entities are expanded before we hear of them, so the size is checked this often.
_STEP = 1 << 20

#: What joins the systems of a field, if the document leaves the choice open.
EITHER = " or "
# VizieR's RA_ICRS and RAJ2000 may stand beside a COOSYS that is for other columns.
_NAMED_SYSTEM = re.compile("ICRS|2000|1950", re.IGNORECASE)
_NOT_EQUATORIAL = re.compile("(super_?)?galactic|ecl|xy", re.IGNORECASE)
_GALACTIC_NAME = re.compile("_?(l|b|glon|glat)", re.IGNORECASE)
_AS_ICRS = re.compile(r"ICRS.*|(eq_)?FK5( J?2000(\.0*)?)?", re.IGNORECASE)


class RefusalError(ValueError):
    """A document is whole, but asks for what is not done."""


@dataclasses.dataclass(eq=False, slots=True)
class Element:
    """An XML element. Its tag is without any namespace prefix."""

    tag: str
    attributes: dict[str, str]
    parent: "Element | None" = dataclasses.field(default=None, repr=False)
    children: list["Element"] = dataclasses.field(default_factory=list)
    texts: list[str] = dataclasses.field(default_factory=list)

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
        self._depth = self._elements = self._declared = 0
        self._fed = self._ampersands = self._longest_entity = self._defaults = 0
        self._default_bytes = Counter[str]()
        # By repeated ID and tag: how many are sorted in, and each scope's first.
        self._scopes: dict[tuple[str, str], tuple[int, dict[Element, Element]]] = {}
        # expat opens nothing itself, so the DTD that version 1.0 names stays unread.
        self._parser = parser = expat.ParserCreate(encoding)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.CommentHandler = self._text, self._comment
        parser.EntityDeclHandler = self._entity
        parser.AttlistDeclHandler = self._attribute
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
        for start in range(0, len(xml), _STEP):
            self._fed += len(part := xml[start : start + _STEP])
            self._ampersands += part.count(b"&")
            self.require_room()
            self._parser.Parse(part, False)
        if is_last:
            self._parser.Parse(b"", True)

    def require_room(self, more: int = 0) -> None:
        """Refuse a document that is too large outside its rows, given further bytes."""
        added = self._defaults + self._ampersands * self._longest_entity
        if self._fed + added + more > TEXT_LIMIT or self._elements > ELEMENT_LIMIT:
            raise RefusalError(
                f"what lies outside its rows is above the limit of {TEXT_LIMIT >> 20} "
                f"MB or of {ELEMENT_LIMIT:,} XML elements."
            )

    def _entity(self, name: str, _: bool, value: str | None, *__: Any) -> None:
        if value is None:
            raise RefusalError(
                f"its XML entity {name!r} stands for another file or an address, which "
                "is never opened. Save the table with all its content in one file."
            )
        if "&" in value or "<" in value:
            raise RefusalError(
                f"its XML entity {name!r} has elements or other entities nested in it, "
                "which are not expanded. Save the table without entities."
            )
        self._longest_entity = max(self._longest_entity, len(value))
        self.require_room()

    def _attribute(
        self, tag: str, name: str, _: str, default: str | None, __: int
    ) -> None:
        self._declared += 1
        if default is not None:
            self._default_bytes[tag] += len(f' {name}="{default}"')
        if self._declared > _DECLARED_LIMIT:
            raise RefusalError(
                f"its DTD is above the limit of {_DECLARED_LIMIT} attributes."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._elements += 1
        self._defaults += self._default_bytes[name]
        self.require_room()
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
        key = (element.get("ref"), tag)
        found = self.by_id.get(key[0], [])
        # Results that were pasted together repeat their IDs, so the nearest counts.
        done, first_in = self._scopes.get(key, (0, {}))
        for each in found[done:]:
            for scope in each.ancestors() if each.tag == tag else ():
                first_in.setdefault(scope, each)
        if found[1:2]:
            self._scopes[key] = len(found), first_in
        return next((first_in[s] for s in element.ancestors() if s in first_in), None)

    def fields(self, table: Element) -> list[Element]:
        """Return a TABLE's own FIELDs, or those of the one that it refers to."""
        for _ in range(DEPTH_LIMIT):  # references may form a circle
            if (model := self.target(table, "TABLE")) in (None, table):
                break
            table = model or table
        return table.all("FIELD")


def column_names(fields: list[Element]) -> list[str]:
    """Return a name for each FIELD. A second "mag" is "mag2", as astropy has it."""
    given = [
        each.get("name") or each.get("ID") or f"col{place}"
        for place, each in enumerate(fields, start=1)
    ]
    return distinct(given)


def coordinate_systems(tree: Tree, table: Element) -> dict[str, str]:
    """Return the system and equinox, as in "eq_FK4 B1950", of columns that have one."""
    fields, listed = tree.fields(table), _of_listed_fields(tree)
    equatorial, has_galactic = unclaimed_systems(tree, table)
    systems = {}
    for name, field in zip(column_names(fields), fields, strict=True):
        referring = tree.target(field, "GROUP") or field  # it may go through a GROUP
        own = tree.target(referring, "COOSYS") or listed.get(field)
        if own is not None:
            systems[name] = _label(own)
        elif _GALACTIC_NAME.fullmatch(name) or "galactic" in field.get("ucd").lower():
            systems[name] = "galactic" if has_galactic else ""
        elif not _NAMED_SYSTEM.search(name):
            systems[name] = equatorial
    return {name: system for name, system in systems.items() if system}


def is_as_icrs(system: str | None) -> bool:
    """Tell whether positions in a system are read just as those without one."""
    return not system or all(map(_AS_ICRS.fullmatch, system.split(EITHER)))


def unclaimed_systems(tree: Tree, table: Element) -> tuple[str, bool]:
    """Return a table's equatorial system by default, and if it has a Galactic one.

    A COOSYS that nothing refers to is about the tables of its own RESOURCE.
    """
    with_tables = {around for each in tree.tables for around in each.ancestors()}
    with_tables |= set(tree.tables)
    by_scope: dict[Element | None, set[str]] = {}
    claimed = {tree.target(each, "COOSYS") for each in tree.referring}
    for system in tree.by_tag["COOSYS"]:
        if system not in claimed and not system.all("FIELDref"):
            # DEFINITIONS, and STILTS, wrap it in an element that has no table.
            scope = next((e for e in system.ancestors() if e in with_tables), None)
            by_scope.setdefault(scope, set()).add(_label(system))
    scopes = [by_scope.get(scope, set()) for scope in (table, *table.ancestors())]
    equatorial = [
        sorted(label for label in labels if not _NOT_EQUATORIAL.match(label))
        for labels in scopes
    ]
    nearest = next(filter(None, equatorial), [])
    return EITHER.join(nearest), any("galactic" in labels for labels in scopes)


def _label(system: Element) -> str:
    name = system.get("system") or "eq_FK5"  # the standard's default
    if name.lower() == "galactic":
        return "galactic"
    return f"{name} {system.get('equinox')}".strip()


def _of_listed_fields(tree: Tree) -> dict[Element | None, Element]:
    """Return the COOSYS of each FIELD that it (in version 1.5) or a GROUP lists."""
    systems = {}
    for listed in tree.by_tag["FIELDref"]:
        for owner in listed.ancestors():
            system = owner if owner.tag == "COOSYS" else tree.target(owner, "COOSYS")
            if system is not None:
                systems[tree.target(listed, "FIELD")] = system
                break
    return systems


def described_columns(tree: Tree, table: Element) -> dict[str, dict[str, Any]]:
    """Return what a VOTable says of the columns that another format holds."""
    fields, systems = tree.fields(table), coordinate_systems(tree, table)
    return {
        name: {
            "unit": votable_unit(field.get("unit")),
            "ucd": field.get("ucd") or None,
            "description": field.description,
            "coosys": systems.get(name),
        }
        for name, field in zip(column_names(fields), fields, strict=True)
    }
