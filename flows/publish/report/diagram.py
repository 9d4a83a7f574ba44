"""A line as a row of cells that wraps like text, so that any length fits any page.

Each cell draws its own piece of every rework loop that passes under it.
"""

from dataclasses import dataclass, field

from .areas import Area, Row, grouped


@dataclass(frozen=True)
class Place:
    """`loops` holds (level, piece): a loop's `head`, `middle` or `tail`, or the `whole` of it."""

    station: Row
    feeders: list[Row]
    loops: list[tuple[int, str]] = field(default_factory=list)

    @property
    def depth(self) -> int:
        return max((level for level, _ in self.loops), default=0)


def diagram(area: Area) -> list[Place]:
    feeders = grouped(area.feeders, "station")
    places = [Place(station, feeders.get(station["station"], [])) for station in area.layout]
    index = {station["station"]: at for at, station in enumerate(area.layout)}
    loops = [
        (index[station["rework_to"]], at)
        for at, station in enumerate(area.layout)
        if station["rework_to"]
    ]
    # Short loops first, so that they nest inside the long ones.
    for head, tail in sorted(loops, key=lambda loop: loop[1] - loop[0]):
        under = places[head : tail + 1]
        taken = {level for place in under for level, _ in place.loops}
        level = min(set(range(1, len(taken) + 2)) - taken)
        pieces = ["head", *["middle"] * (tail - head - 1), "tail"] if tail > head else ["whole"]
        for place, piece in zip(under, pieces, strict=True):
            place.loops.append((level, piece))
    return places
