"""Finding the columns or channels that a user names."""

import re
from collections.abc import Sequence

from emgstream.errors import suggest
from emgstream.recordings.contents import Contents, Unreadable
from emgstream.recordings.options import ReadOptions


def find_column(wanted: str, names: Sequence[str], flag: str) -> int:
    """The index of a column that is given by number from 1, or by name. An unnamed column's name is ''."""
    wanted = wanted.strip()
    if wanted.isdecimal() and len(wanted) < 10:
        if not 1 <= int(wanted) <= len(names):
            raise Unreadable(f"it has no column {wanted}. Give {flag} a number from 1 to {len(names)}.")
        return int(wanted) - 1
    for spell in (str, str.casefold):
        if wanted and spell(wanted) in (spelled := [spell(name) for name in names]):
            return spelled.index(spell(wanted))
    remedy = suggest(wanted, filter(None, names)) if any(names) else "Give its number, counting from 1."
    raise Unreadable(f"it has no column {wanted!r} for {flag}. {remedy}")


def find_columns(wanted: str, names: Sequence[str]) -> list[int]:
    """The indices for a list such as "2-5,8,biceps", in that order."""
    found: list[int] = []
    for part in wanted.split(","):
        if span := re.fullmatch(r"\s*(\d+)\s*-\s*(\d+)\s*", part):
            first, last = (find_column(end, names, "--columns") for end in span.groups())
            found += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        else:
            found.append(find_column(part, names, "--columns"))
    if len(set(found)) < len(found):
        raise Unreadable(f"--columns {wanted} names a column twice. Name each once.")
    return found


def keep_chosen(contents: Contents, options: ReadOptions) -> Contents:
    """Apply `columns` to a format that holds nothing but EMG channels."""
    if options.columns is not None:
        chosen = find_columns(options.columns, contents.channel_names or [""] * contents.emg.shape[1])
        contents.emg = contents.emg[:, chosen]
        if contents.channel_names:
            contents.channel_names = [contents.channel_names[index] for index in chosen]
    return contents


def describe(indices: Sequence[int], names: Sequence[str]) -> str:
    """Columns in words: "columns 2-4, 7 (a, b, c, d)"."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and runs[-1][-1] == index:
            runs[-1].append(index + 1)
        else:
            runs.append([index + 1])
    numbers = ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
    named = [names[index] for index in indices if names[index]]
    if len(named) > 6:
        named = [*named[:4], "...", named[-1]]
    return f"column{'s' * (len(indices) > 1)} {numbers}" + (f" ({', '.join(named)})" if named else "")
