"""The command `hfimaging sample`."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from hfimaging.cli.terminal import refuse, say
from inversion.common.problems import quoted
from inversion.synthetic.demos import SAMPLES
from inversion.synthetic.playing import PLAYABLE, Player


def write_sample(name: str, folder: Path) -> None:
    with _new_folder(name, SAMPLES, "sample", folder):
        SAMPLES[name](folder)
    say(f"Wrote a synthetic experiment to {folder}")


def play_sample(name: str, folder: Path, pace: float) -> None:
    with _new_folder(name, PLAYABLE, "live sample", folder, may_be_empty=True):
        folder.mkdir(parents=True, exist_ok=True)
        say(f"Playing a synthetic test into {folder}. Watch it with `hfimaging follow`.")
        player = Player.of_sample(name)
        for step in range(len(player)):
            time.sleep(pace * bool(step))
            player.write(step, folder)
    say(f"Played {len(player)} sequences.")


@contextmanager
def _new_folder(
    name: str, known: Collection[str], noun: str, folder: Path, *, may_be_empty: bool = False
) -> Iterator[None]:
    if name not in known:
        refuse(f"There is no {noun} {quoted(name)}. Choose from: {', '.join(known)}.")
    try:
        if folder.exists() and not (may_be_empty and folder.is_dir() and not any(folder.iterdir())):
            refuse("It exists already. Give --out a new folder.", folder)
        yield
    except OSError as error:
        refuse(f"It cannot be written ({error.strerror}). Give --out another folder.", folder)
