"""The files that `hfimaging analyze` writes for a paper or a talk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hfimaging.cli.terminal import say
from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs.printing.style import Style, checked_kind
from inversion.methods.base import Result


@dataclass(frozen=True)
class Publishing:
    kinds: list[str]
    style: Style
    controls: Mapping[str, str]
    movie: bool = False
    paraview: bool = False

    def __post_init__(self) -> None:
        for kind in self.kinds:
            checked_kind(kind)

    def write(self, method: str, result: Result, out: Path) -> None:
        if not (self.kinds or self.movie or self.paraview):
            return
        from hfimaging.outputs.movie import has_movie
        from hfimaging.outputs.paper import Paper, file_stem, write_members, write_paper
        from hfimaging.outputs.paraview import has_scene

        page = PAGES[method]
        paper = Paper(method, result, page.insist(result, self.controls), file_stem(result.experiment, method))
        if self.kinds:
            write_paper(paper, out, self.style, self.kinds)
            say(f"Wrote {out / 'figures'} and {out / 'tables'} for print")
        if self.movie and has_movie(page, result):
            (path := out / f"{paper.stem}.mp4").write_bytes(paper.movie())
            say(f"Wrote {path}")
        elif self.movie:
            say("warning: There is no movie, since this result has no map that changes with time.", aside=True)
        if self.paraview and has_scene(result):
            write_members(paper.scene_members(), out / "paraview")
            say(f"Wrote {out / 'paraview'}")
        elif self.paraview:
            say(
                "warning: There is nothing for ParaView, since this result has no fronts, widths or events.", aside=True
            )
