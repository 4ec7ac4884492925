"""Complete a pasted table of transducers whose header lacks the role or the channel."""

import re
from typing import Any

Row = dict[str, Any]
ROLES = ("source", "receiver")


def is_partial(text: str) -> bool:
    """Return whether the header lacks the role. Such a table fills in some rows, and leaves the others."""
    return not re.search(r"\brole\b", text.strip().partition("\n")[0], re.IGNORECASE)


def with_roles(text: str, below: list[Row]) -> str:
    """Return the table with a role and a channel in each line, taken from the rows `below` the place of pasting.

    If it numbers its channels itself, it begins with the role of the first row, and a number that comes again
    begins the receivers.
    """
    header, *lines = (line.strip() for line in text.strip().splitlines() if line.strip())
    separator = next((mark for mark in "\t;," if mark in header), " ")

    def cells(line: str) -> list[str]:
        return line.split(None if separator == " " else separator)

    names = [name.strip(' "').lower() for name in cells(header)]
    role, channel, seen, completed = (below[0]["role"] if below else "") or ROLES[0], 0, set(), []
    for place, line in enumerate(lines):
        if "channel" in names:
            number = "".join(cells(line)[names.index("channel") :][:1]).strip()
            role, added = ROLES[1] if number in seen else role, []
            seen.add(number)
        else:
            row = below[place] if place < len(below) else {"role": role, "channel": channel + 1}
            role, channel = str(row["role"]), int(row["channel"]) if str(row["channel"]).isdecimal() else channel + 1
            added = [str(channel)]
        completed.append(separator.join([role, *added, line]))
    return "\n".join([separator.join(["role", *["channel"] * ("channel" not in names), header]), *completed])
