"""Finding the sequence, source and receiver of each file of a recording from the numbers in its path."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from inversion.common.problems import quoted
from inversion.common.words import counted
from inversion.formats.files import File
from inversion.formats.reading import Source, settled

KEY = "pattern"
IN_ORDER = "*"
"""The pattern that makes each file a sequence."""
SEQUENCE, SOURCE, RECEIVER = ROLES = ("sequence", "source", "receiver")
WORDS = {
    SOURCE: ("s", "src", "source", "tx", "emitter", "sender", "transmitter"),
    RECEIVER: ("r", "rx", "rec", "rcv", "receiver", "c", "ch", "chan", "channel", "sensor"),
}
MOST_WILDCARDS, SHOWN_FILES = 3, 8
_EXAMPLE = "shot{sequence}/S{source}_R{receiver}.*"


@dataclass(frozen=True)
class Place:
    """The position of a file in the recording. A channel is None if the path does not give it."""

    sequence: tuple[int, ...]
    """The numbers that identify the sequence. Only their order among the other files' matters."""
    source: int | None
    receiver: int | None


def family(file: File) -> str:
    """Return a text that is equal for paths that differ only in their numbers."""
    return re.sub("[0-9]+", "0", file.path.lower())


def matcher(pattern: str) -> re.Pattern[str] | None:
    """Return the regular expression that matches the end of a path, or None if the pattern is invalid."""
    parts = re.split(r"(\{\w*\}|\*+)", pattern.replace("\\", "/"))
    marks = Counter(part.strip("{}") if part[0] == "{" else "*" for part in parts[1::2])
    if set(marks) - {*ROLES, "*"} or max(marks[SOURCE], marks[RECEIVER]) > 1 or marks["*"] > MOST_WILDCARDS:
        return None
    for index in range(len(parts)):
        number = rf"(?<![0-9])(?P<{parts[index].strip('{}')}_{index}>[0-9]{{1,18}}+)"
        parts[index] = re.escape(parts[index]) if index % 2 == 0 else number if parts[index][0] == "{" else "[^/]*?"
    return re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE)


def places_by(pattern: str, files: Sequence[File]) -> dict[File, Place]:
    """Return the place of each file that the pattern fits. Without {sequence}, a pair's files are its sequences."""
    places, seen, regex = {}, Counter[tuple[int | None, ...]](), matcher(pattern)
    for file in files:
        if regex and (found := regex.search(file.path)):
            numbers = {role: [int(v) for k, v in found.groupdict().items() if k.startswith(role)] for role in ROLES}
            source, receiver = (next(iter(numbers[role]), None) for role in (SOURCE, RECEIVER))
            seen[source, receiver] += 1
            places[file] = Place(tuple(numbers[SEQUENCE]) or (seen[source, receiver],), source, receiver)
    return places


def proposals(files: Sequence[File]) -> list[str]:
    """Return the patterns that could describe the files, with the likeliest first."""
    pieces = [re.split(r"([0-9]+)", file.path) for file in files]
    if len(set(map(family, files))) > 1:
        return [IN_ORDER]
    first = pieces[0]
    counts = {index: len({int(each[index]) for each in pieces}) for index in range(1, len(first), 2)}
    varying = [index for index, count in counts.items() if count > 1]
    words = {index: "".join(re.findall(r"([A-Z]?[a-z]+|[A-Z]+)[\W_]*$", first[index - 1])).lower() for index in varying}
    named = {role: next((index for index in varying if words[index] in WORDS[role]), None) for role in WORDS}
    shots = [index for index in varying if words[index] == "shot"]
    if named[SOURCE] is None and shots and len(varying) > 1 + (named[RECEIVER] is not None):
        named[SOURCE] = shots[-1]

    def written(source: int | None, receiver: int | None) -> str:
        # A number that few files share is a counter or a time of saving, not a sequence.
        marks = {index: "{sequence}" if 2 * counts[index] <= len(files) else "*" for index in varying}
        marks |= {index: f"{{{role}}}" for role, index in ((SOURCE, source), (RECEIVER, receiver)) if index}
        return "".join(marks.get(index, piece) for index, piece in enumerate(first))

    source, receiver = named.values()
    # S001 alone is as likely a shot, a step or a sample.
    is_sure = receiver is not None or (source is not None and words[source] != "s")
    last, before = ([None, None, *varying][-index] for index in (1, 2))
    others = [(receiver, source), (None, receiver), (before, last), (last, before), (None, last), (last, None)]
    offered = [written(*each) for each in others if any(each)]
    offered = [written(source, receiver), *offered, IN_ORDER] if is_sure else [IN_ORDER, *offered]
    return [each for each in dict.fromkeys(offered) if len(set(places_by(each, files).values())) == len(files)]


def ask_places(asker: Source, files: Sequence[File]) -> dict[File, Place]:
    """Return each file's place, and ask for the pattern if it is unclear. Files that it does not fit are left out."""
    asker.header = [family(files[0])]
    offered, given = proposals(files), asker.given(KEY)
    pattern = given or offered[0]
    places = places_by(pattern, files)
    shown = list(places.items())[:: len(places) // SHOWN_FILES + 1]
    order = {each: rank for rank, each in enumerate(sorted({place.sequence for place in places.values()}), 1)}
    rows = [(file.path, order[place.sequence], place.source, place.receiver) for file, place in shown]
    cells = (tuple("–" if cell is None else str(cell) for cell in row) for row in rows)
    asker.preview = (("File", "Sequence", "Source", "Receiver"), *cells)
    if len(offered) > 1 or given:
        labelled = {each: _in_words(each, files) for each in (offered if pattern in offered else [pattern, *offered])}
        prompt = "What do the numbers in the files’ names stand for?"
        settled(asker.propose(KEY, prompt, labelled, is_sure=pattern == IN_ORDER))
    if matcher(pattern) is None or not places:
        asker.fail(f"The pattern {quoted(pattern)} fits no file. Write one like {_EXAMPLE}, with * for any letters.")
    if not given and pattern != IN_ORDER:
        asker.warn(f"The files are read as {_in_words(pattern, files)}. To correct that, set {KEY} under [traces].")
    return places


def _in_words(pattern: str, files: Sequence[File]) -> str:
    places = places_by(pattern, files).values()
    if pattern == IN_ORDER:
        return f"Each file is a sequence, in the order of the names: {len(places):,}"
    counts = [len({getattr(place, role) for place in places}) for role in ROLES]
    sizes = [counted(count, role) for role, count in zip(ROLES, counts, strict=True) if count > 1 or role == SEQUENCE]
    missing = counts[0] * counts[1] * counts[2] - len(places)
    return f"{pattern}: {' × '.join(sizes)}" + f", with {counted(missing, 'file')} missing" * (missing > 0)
