"""Seeded random lines for the engines."""

import random

from plantkpi.reliability import Capacity, Feeder, Station


def _share(rng, lowest):
    return 1.0 if rng.random() < 0.15 else rng.uniform(lowest, 1)


def small_line(seed, *, stations=(1, 5), loops=None):
    """An awkward line: uneven levels, costs that are not whole, feeders, loops of any shape."""
    rng = random.Random(seed)
    count = rng.randint(*stations)
    senders = rng.sample(range(count), rng.randint(0, count) if loops is None else loops)
    line = []
    for index in range(count):
        machines, rate = rng.randint(2, 4), rng.choice([2, 2.5, 3, 4])
        levels = [0, rng.uniform(0, rate * machines), *(rate * (n + 1) for n in range(machines))]
        weights = [rng.random() * (0.1 + level) for level in levels]
        feeder = Feeder(
            f"f{index}",
            mtbf_minutes=rng.uniform(20, 200),
            mttr_minutes=rng.uniform(1, 10),
            rate_per_hour=rng.choice([None, rng.uniform(3, 12)]),
        )
        line.append(
            Station(
                f"s{index}",
                capacity=Capacity(levels, [weight / sum(weights) for weight in weights]),
                machines=machines,
                rate_per_hour=rate,
                mtbf_minutes=rng.uniform(200, 2000),
                mttr_minutes=rng.uniform(1, 30),
                qualified_rate=rng.uniform(0.6, 0.95) if index in senders else _share(rng, 0.6),
                rework_qualified_rate=rng.choice([None, _share(rng, 0.5)]),
                rework_to=f"s{rng.randint(0, index)}" if index in senders else None,
                rework_share=_share(rng, 0.2),
                repair_cost=rng.choice([0, 100, 250, rng.uniform(10, 300), rng.uniform(10, 300)]),
                feeders=(feeder,) if rng.random() < 0.3 else (),
            )
        )
    return line


def plant_line(count, loops, *, rate=100.0, machines=6, cost_digits=None, seed=0):
    """A long line of parallel machines, with loops spread evenly and overlapping."""
    rng = random.Random(seed)
    senders = {(2 * n + 1) * count // (2 * loops) for n in range(loops)}
    line = []
    for index in range(count):
        cost = rng.uniform(200, 2000)
        line.append(
            Station(
                f"s{index}",
                machines=machines,
                rate_per_hour=rate * rng.uniform(1, 1.1),
                mtbf_minutes=rng.uniform(1000, 3000),
                mttr_minutes=rng.uniform(20, 60),
                qualified_rate=0.95 if index in senders else 1 - rng.uniform(0.1, 0.3) / count,
                rework_to=f"s{max(0, index - rng.randint(0, 8))}" if index in senders else None,
                rework_share=0.9,
                repair_cost=cost if cost_digits is None else round(cost, cost_digits),
            )
        )
    return line
