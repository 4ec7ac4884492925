"""`hfimaging sample`."""

from pathlib import Path

from hfimaging.cli.terminal import refuse, say
from inversion.common.problems import quoted
from inversion.synthetic.demos import DEMOS


def write_sample(name: str, folder: Path) -> None:
    if name not in DEMOS:
        refuse(f"There is no sample {quoted(name)}. Choose from: {', '.join(DEMOS)}.")
    if folder.exists():
        refuse("It exists already. Give --out a new folder.", folder)
    try:
        DEMOS[name](folder)
    except OSError as error:
        refuse(f"It cannot be written ({error.strerror}). Give --out another folder.", folder)
    say(f"Wrote a synthetic experiment to {folder}")
