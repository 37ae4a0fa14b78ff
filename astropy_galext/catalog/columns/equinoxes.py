"""Read the equatorial system of a right ascension from its name or its description."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class System:
    """An equatorial system, such as "FK5", and any equinox as the table writes it."""

    name: str
    equinox: str | None = None


_YEAR = r"(?P<year>1[89]\d\d|2000)(?:\.0+)?(?!\.?\d)"
# The date at which the stars were there, as in "(ICRS) at Ep=2016.0", is no equinox.
_EPOCH = re.compile(r"\bep(och)?\b\W*(of\W+)?[BJ]?\d{4}(\.\d*)?", re.IGNORECASE)
_STATEMENTS = (
    re.compile(r"(?P<name>ICRS|FK4|FK5)", re.IGNORECASE),
    # "B1950", "J1975" and "RAJ2000", but not the name of a star such as "PSR J1939+21".
    re.compile(rf"(?P<kind>[BJ]) ?{_YEAR}(?![+-]\d)"),
    re.compile(rf"(?P<kind>j)(?=2000){_YEAR}"),
    re.compile(rf"\beq(uinox)?\b\W*(of\W+)?{_YEAR}", re.IGNORECASE),
    # A bare year counts only just after the angle's name: not "Smith et al. (1998)".
    re.compile(
        r"(ascension|position|coordinates?|(^|[\W_])r\.?a\.?[hms]?)"
        rf"(\s*\(\w+\))?[\s_(\[,:]*{_YEAR}",
        re.IGNORECASE,
    ),
)
# Old catalogues say "epoch 1950" for the equinox.
_OLD_EPOCH = re.compile(
    r"\bepoch\W*B?(?P<year>1900|1950)(\.0+)?(?!\.?\d)", re.IGNORECASE
)
# Hipparcos' epoch, J1991.25, is often cut short.
_HIPPARCOS = "1991"


def system_in(text: str) -> System | None:
    """Return the system that a text names first."""
    without_epochs = _EPOCH.sub("", text)
    matches = [m for pattern in _STATEMENTS for m in pattern.finditer(without_epochs)]
    said = [m.groupdict() for m in sorted(matches, key=lambda match: match.start())]
    said = [each for each in said if each.get("year") != _HIPPARCOS]
    if not said:
        old = _OLD_EPOCH.search(text)
        return System("FK4", old["year"]) if old else None

    name = (said[0].get("name") or "").upper()
    dated = next((each for each in said if each.get("year")), None)
    if name == "ICRS" or dated is None:
        return System(name)
    kind, year = (dated.get("kind") or "").upper(), dated["year"]
    return System(name or system_of_equinox(kind, float(year)), year)


def system_of_equinox(kind: str, year: float) -> str:
    """Apply FITS's rule for an equinox alone. ``kind`` is B, J or blank."""
    return "FK4" if kind == "B" or (not kind and year < 1984) else "FK5"
