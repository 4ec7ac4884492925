"""The form that each kind of edit in an export's journal must have. An export is not trusted."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, JsonValue, TypeAdapter

from hfimaging.archive.sources import SERIES_IN_LOGS
from hfimaging.common.storable import Text
from inversion.experiment import Phase
from inversion.formats import limits

Number = Annotated[int, Field(ge=0, lt=2**31)]
Channel = Annotated[int, Field(ge=0, le=limits.CHANNELS)]
Front = Literal["fracture", "fluid"]
Rule = tuple[Number, Number, Front | Literal[""], Phase | Literal[""], Number, Number]
CorrectedPick = tuple[int, Number, FiniteFloat | None]
PropertyPath = Annotated[list[Text], Field(min_length=1, max_length=2)]


class _PlacedPick(BaseModel):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, FiniteFloat]

    sequence: Number
    source: Channel
    receiver: Channel
    front: Front
    phase: Phase
    time: FiniteFloat


class _Picks(BaseModel):
    placed: list[_PlacedPick]
    deleted: list[tuple[Number, Channel, Channel, Front, Phase]]


class _Rejections(BaseModel, extra="forbid"):
    add: list[Rule]
    lift: list[Rule]


class _Corrections(BaseModel):
    drop: list[CorrectedPick]
    add: list[tuple[CorrectedPick, FiniteFloat | None]]


class _ChosenRun(BaseModel):
    run: Number


class _RemovedLog(BaseModel):
    removed_log: Text


_FORMS: dict[str, Any] = {
    "properties": list[tuple[PropertyPath, JsonValue]],
    "picks": _Picks,
    "rejections": _Rejections,
    "corrections": _Corrections,
    "emissions": _ChosenRun,
    **dict.fromkeys(("logs", *SERIES_IN_LOGS), _RemovedLog),
}


def check_edit(kind: str, edit: str) -> None:
    """Raise ValueError or KeyError unless this JSON text is an edit of that kind."""
    TypeAdapter(_FORMS[kind]).validate_json(edit, strict=True)
