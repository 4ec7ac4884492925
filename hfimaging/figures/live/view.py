"""Turn the digests into what the live page shows: numbers, warnings and figures."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from hfimaging.figures.block import plan_axes
from hfimaging.figures.live.digests import Digest
from hfimaging.figures.plotting import (
    MM,
    US,
    VERMILION,
    Figure,
    Strip,
    dots,
    empty,
    faded,
    figure,
    level,
    stacked,
)
from inversion.common.labels import seconds, significant, with_error
from inversion.common.words import counted, listed

Tile = tuple[str, str, str]
"""A title, a value and a remark."""
HEIGHT = 540


def view_of(digests: Mapping[str, Digest], alarm: float | None, rung: str = "") -> dict[str, Any]:
    """Return the content of the live page. `alarm` is a radius in metres.

    `rung` is what the alarm said when it last rang, if nobody has set it again since.
    """
    fronts, pressure, events = (digests.get(topic) or {} for topic in ("fronts", "pressure", "events"))
    cautions = list(_stale(fronts))
    for key, digest in product(("problems", "cautions"), (fronts, pressure, events)):
        cautions += digest.get(key, ())
    return {
        "alarm": alarm_of(digests, alarm)
        or (rung and f"The alarm rang earlier, and rings until it is set again. {rung}"),
        "tiles": [*_front_tiles(fronts, events), *_other_tiles(pressure, events)],
        "cautions": list(dict.fromkeys(cautions)),
        "channels": fronts.get("channels", []),
        "is_intact": not (fronts.get("latest") or events.get("latest")),
        "figures": {
            "front": _plan(fronts, events),
            "history": _history(fronts, pressure, events, alarm),
            "faults": fronts.get("faults") or empty("Each channel is checked once the first sequence is whole."),
        },
    }


def alarm_of(digests: Mapping[str, Digest], alarm: float | None) -> str:
    """Return the alarm's message, or "". It rings one error bar early, because a stopped pump can be restarted."""
    latest = next(filter(None, (digests.get(topic, {}).get("latest") for topic in ("fronts", "events"))), None)
    if not latest or alarm is None or latest["radius_m"] + (latest["front_error_m"] or 0) < alarm:
        return ""
    verb = "has reached" if latest["radius_m"] >= alarm else "is within its error of"
    return f"The radius, {_radius(latest)}, {verb} the alarm at {MM * alarm:g} mm."


def _radius(latest: Mapping[str, float], prefix: str = "") -> str:
    return f"{with_error(MM * latest[f'{prefix}radius_m'], MM * (latest[f'{prefix}front_error_m'] or 0))} mm"


def _stale(fronts: Digest) -> Iterator[str]:
    latest = fronts.get("latest")
    if len(lost := fronts.get("lost", ())):
        yield f"{listed(lost)} fell silent during the test. Check the cables and the coupling."
    if latest and latest["sequence"] < fronts["count"]:
        yield (
            f"No front has been found since sequence {latest['sequence']}. The fracture may be larger than shown, "
            "and the alarm cannot see it grow."
        )
    elif not latest and fronts.get("is_intact") is False:
        yield "The waveforms have changed, but no front stands out yet. A fracture may be growing unseen."


def _front_tiles(fronts: Digest, events: Digest) -> Iterator[Tile]:
    if not (latest := fronts.get("latest")):
        if events.get("latest"):
            yield "Radius", _radius(events["latest"]), "The extent of the latest emissions"
        else:
            is_intact = fronts.get("is_intact")
            yield "Radius", "No front", f"No change up to sequence {fronts['count']}" if is_intact else "None found yet"
        return
    is_old = latest["sequence"] < fronts["count"]
    fluid = f". Fluid {_radius(latest, 'fluid_')}" if latest["fluid_radius_m"] else ""
    yield "Last known radius" if is_old else "Radius", _radius(latest), f"Sequence {latest['sequence']}{fluid}"
    if face := fronts["nearest_face"]:
        gap = with_error(MM * max(latest["face_distance_m"], 0), MM * latest["front_error_m"])
        yield "Nearest face", f"{gap} mm", f"The {face} face" + f", in sequence {latest['sequence']}" * is_old
        yield "Time to a face", *(("Unknown", "The front is not seen now") if is_old else _approach(fronts))
    else:
        yield "Nearest face", "–", "Give the specimen’s size"
    if latest["width_m"] is not None:
        width = with_error(US * latest["width_m"], US * (latest["width_error_m"] or 0))
        yield "Width", f"{width} µm", "The widest path" + ". Doubtful, because of fluid lag" * fronts["has_lag"]


def _approach(fronts: Digest) -> tuple[str, str]:
    if not (approach := fronts["approach"]):
        return "–", "No clear speed towards a face"

    def span(time: float) -> str:
        rounded = float(f"{time:.2g}")
        if not fronts["is_timed"]:
            return counted(round(rounded), "sequence")
        return seconds(rounded) if time < 200 else f"{significant(time / 60)} min"

    return (
        f"About {span(approach['time'])}",
        f"To the {approach['face']} face at this speed; perhaps only {span(approach['soonest'])}",
    )


def _other_tiles(pressure: Digest, events: Digest) -> Iterator[Tile]:
    if pressure.get("latest") is not None:
        yield "Pressure", f"{pressure['latest'] / 1e6:.2f} MPa", f"Highest {pressure['peak'] / 1e6:.2f} MPa"
    if "count" in events:
        yield "Events", f"{events['count']:,}", f"{events.get('located', 0):,} located"


def _plan(fronts: Digest, events: Digest) -> Figure:
    leading = fronts if fronts.get("plan") else events
    if not leading.get("plan"):
        return empty("The block appears with the first sequence or event.")
    traces = list(leading["plan"])
    if events.get("located"):
        x, y = (events["places"][index] for index in leading["axes"])
        traces.insert(0, dots(x, y, "Events", faded(VERMILION, 0.45), size=4, hoverinfo="skip"))
    note = f"Sequence {fronts['latest']['sequence']}" if fronts.get("latest") else ""
    return figure(traces, note, **plan_axes(tuple(leading["axes"])))


def _history(fronts: Digest, pressure: Digest, events: Digest, alarm: float | None) -> Figure:
    # Without the sequences' times, nothing else shares their axis.
    is_timed = fronts.get("is_timed") or not fronts.get("radius")
    strips: list[Strip] = [
        ("Radius (mm)", [*fronts.get("radius", ()), *(events.get("radius", ()) if is_timed else ())]),
        ("Width (µm)", fronts.get("width", [])),
    ]
    if is_timed:
        strips += [pressure.get("strip", ("", [])), ("Events so far", [events["so_far"]] if "so_far" in events else [])]
    shapes = [level(MM * alarm, "Alarm", VERMILION)] if alarm and strips[0][1] else []
    if not (strips := [strip for strip in strips if strip[1]]):
        return empty("Radius, width, pressure and events appear here as they come.")
    note = "" if is_timed else "The sequences have no times yet"
    drawn = stacked(strips, note, "Time (s)" if is_timed else "Sequence", shapes=shapes, height=HEIGHT)
    if fronts.get("growth_from") is not None:
        drawn["layout"]["xaxis"]["autorangeoptions"] = {"clipmin": fronts["growth_from"]}
    return drawn
