"""Which of a VOTable's COOSYS elements each FIELD belongs to."""

import re

from .votable_tree import Element, Tree, column_names

#: What joins the systems of a field, if the document leaves the choice open.
EITHER = " or "
# VizieR's RA_ICRS and RAJ2000 may stand beside a COOSYS that is for other columns.
_NAMED_SYSTEM = re.compile("ICRS|2000|1950", re.IGNORECASE)
_NOT_EQUATORIAL = re.compile("(super_?)?galactic|ecl|xy", re.IGNORECASE)
_GALACTIC_NAME = re.compile("_?(l|b|glon|glat)", re.IGNORECASE)
_AS_ICRS = re.compile(r"ICRS.*|(eq_)?FK5( J?2000(\.0*)?)?", re.IGNORECASE)


def coordinate_systems(tree: Tree, table: Element) -> dict[str, str]:
    """Return the system and equinox, as in "eq_FK4 B1950", of columns that have one."""
    fields, listed = tree.fields(table), _of_listed_fields(tree)
    equatorial, has_galactic = unclaimed_systems(tree, table)
    systems = {}
    for name, field in zip(column_names(fields), fields, strict=True):
        own = _referred_to(tree, field) or listed.get(field)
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


def _referred_to(tree: Tree, field: Element) -> Element | None:
    """Return the COOSYS that a FIELD names, itself or through a GROUP."""
    return tree.target(tree.target(field, "GROUP") or field, "COOSYS")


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
