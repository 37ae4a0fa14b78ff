"""What a run over files did."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..catalog.values.tally import NO_POSITION, NO_VELOCITY, ON_SKY, SKY_ROWS, messages

_SKIPPED = "skipped lines: "


@dataclass
class Summary:
    """The outcome of `transform_file`. Printing it gives a short report."""

    counts: Counter[str] = field(default_factory=Counter)
    notices: list[str] = field(default_factory=list)
    #: The outputs that were written, and those that an earlier run had finished.
    written: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    #: The message for each input that could not be transformed.
    failed: dict[str, str] = field(default_factory=dict)
    #: What was read and what was left, as paragraphs of the report.
    remarks: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        """The number of rows read."""
        return self.counts["rows"]

    @property
    def with_positions(self) -> int:
        """The number of rows with a position in space."""
        return self.rows - sum(self.counts[reason] for reason in NO_POSITION)

    @property
    def with_velocities(self) -> int:
        """The number of rows with a position and all three velocity components."""
        return self.with_positions - sum(self.counts[reason] for reason in NO_VELOCITY)

    @property
    def warnings(self) -> list[str]:
        """What the user has to be told, each thing once."""
        return [*dict.fromkeys(self.notices), *messages(self.counts)]

    @property
    def failures(self) -> list[str]:
        """One line for each failed input, which begins with its name."""
        return [
            m if m.startswith(name) else f"{name}: {m}"
            for name, m in self.failed.items()
        ]

    def add(self, other: "Summary") -> None:
        """Take in another file's outcome."""
        self.counts += other.counts
        self.notices += other.notices
        self.written += other.written
        self.skipped += other.skipped
        self.failed |= other.failed
        self.remarks += [text for text in other.remarks if text not in self.remarks]

    def count_skipped(self, lines: Mapping[str, int]) -> None:
        """Take in how many lines of text were not rows, for each reason."""
        self.counts += Counter({_SKIPPED + why: n for why, n in lines.items()})

    def _skipped_lines(self) -> list[str]:
        found = {
            key.removeprefix(_SKIPPED): count
            for key, count in self.counts.items()
            if key.startswith(_SKIPPED)
        }
        if not (total := sum(found.values())):
            return []
        reasons = ", ".join(f"{count} {why}" for why, count in found.items())
        return [f"{total} line{'s' * (total != 1)} skipped: {reasons}."]

    def _outcome(self) -> list[str]:
        lead = f"{self.rows} row{'s' * (self.rows != 1)} read"
        if self.counts[SKY_ROWS]:
            parts = [f"{self.counts[what]} with {what}" for what in ON_SKY.values()]
            return [f"{lead}: {', '.join(parts)}."]
        lines = [
            f"{lead}: {self.with_positions} with 3D positions, {self.with_velocities} "
            "with 3D velocities."
        ]
        for lead, reasons in (
            ("No position", NO_POSITION),
            ("Position only", NO_VELOCITY),
        ):
            if parts := [
                f"{self.counts[r]} with {r}" for r in reasons if self.counts[r]
            ]:
                lines.append(f"{lead}: {', '.join(parts)}.")
        return lines

    def __str__(self) -> str:
        lines = [*self._outcome(), *self._skipped_lines(), *self.remarks]
        if len(self.written) == 1 and not (self.skipped or self.failed):
            lines.append(f"Wrote {self.written[0]}")
        elif self.written or self.skipped or self.failed:
            lines.append(
                f"Files: {len(self.written)} written, {len(self.skipped)} skipped as "
                f"already finished, {len(self.failed)} failed."
            )
        return "\n".join(lines)
