"""What a reader has to say besides the graph: the rows that it left out, and what it had to decide."""

from __future__ import annotations

from dataclasses import dataclass, field

_SHOWN = 20


@dataclass(frozen=True, slots=True)
class RejectedRow:
    """A row, element or molecule that is not in the graph."""

    file: str
    line: int
    """Where it starts, from 1. In a data frame or a Parquet file, the number of the row."""
    reason: str
    unit: str = field(default="line", repr=False)

    def __str__(self) -> str:
        return f"{self.file}, {self.unit} {self.line}: {self.reason}"


@dataclass
class ReadReport:
    """It is false if there is nothing to say. As text, it shows the first 20 of each kind."""

    rejected: list[RejectedRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was unclear, how it was read, and the option that settles it."""

    def __bool__(self) -> bool:
        return bool(self.rejected or self.notes)

    def __str__(self) -> str:
        lines = self.notes[:_SHOWN]
        if len(self.notes) > _SHOWN:
            lines.append(f"… and {len(self.notes) - _SHOWN:,} more notes.")
        if self.rejected:
            lines.append(f"Rejected {counted(len(self.rejected), 'row')}:")
            lines += [f"  {row}" for row in self.rejected[:_SHOWN]]
        if len(self.rejected) > _SHOWN:
            lines.append(
                f"  … and {len(self.rejected) - _SHOWN:,} more. nm.read_report or --rejected FILE gives "
                "them all."
            )
        return "\n".join(lines)


class ReadWarning(UserWarning):
    """Rows were rejected, or something had to be decided. Its one argument is the `ReadReport`."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shown(value: object) -> str:
    """Return a value from a file as a message quotes it."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else f"{value[:60]}...")
    return text if len(text := repr(value)) <= 60 else f"{text[:60]}..."


def option(name: str) -> str:
    """Name an option for both kinds of user.

    >>> option("id_column")
    'id_column (--id-column)'
    """
    flag = {"column_types": "column-type", "format": "input-format"}.get(name, name).replace("_", "-")
    return f"{name} (--{flag})"
