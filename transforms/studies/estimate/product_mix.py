"""Each station's rate for the products of the window: its units over their ideal time."""

from math import isclose

from ....schemas.lines import Line, Station
from ..tables import listed
from ..window import Window
from .evidence import Evidence

# Ideal times are stored rounded. A rate this near to the declared one is the declared one.
_ROUNDING = 1e-7


def at_window_rates(line: Line, window: Window, evidence: Evidence) -> Line:
    """The line with those rates in place of rate_per_hour. `evidence` tells of each."""
    found = {row["station"]: row for row in window.rates.iter_rows(named=True)}
    stations, mixed = [], []
    for station in line.stations:
        row = found.get(station.name)
        if row is None or isclose(row["rate"], station.rate_per_hour or 0, rel_tol=_ROUNDING):
            stations.append(station)
            continue
        rate = float(f"{row['rate']:.9g}")
        stations.append(_with_rate(station, rate))
        if row["units"] > 0:
            mixed.append(station.name)
            evidence.mix_notes[station.name] = (
                f"Its rate of {rate:.6g} an hour is that of the window's product mix: "
                f"{row['units']:,.0f} units over their ideal time"
            )
        if row["unrated_units"] > 0:
            evidence.caveats.append(
                f"The rate of '{station.name}' leaves out {row['unrated_units']:,.0f} units that "
                "have no rate."
            )
    if mixed:
        evidence.caveats.append(
            f"This is for the window's product mix: the rate of {listed(mixed)} is the units made "
            "over their ideal time."
        )
    return line.model_copy(update={"stations": tuple(stations)})


def _with_rate(station: Station, rate: float) -> Station:
    """A declared capacity is that at rate_per_hour, and so changes with it."""
    capacity = station.capacity
    if capacity and station.rate_per_hour:
        factor = rate / station.rate_per_hour
        capacity = tuple((level * factor, probability) for level, probability in capacity)
    return station.model_copy(update={"rate_per_hour": rate, "capacity": capacity})
