import pytest

from support.plants import PlantUnderTest

CONFIG = """
[plant]
timezone = "{zone}"
"""
LINES = """
[[lines]]
name = "cutting"
demand_per_hour = 50
stations = [{ name = "saw", rate_per_hour = 60 }]
[[lines]]
name = "joining"
demand_per_hour = 30
stations = [{ name = "weld", rate_per_hour = 40 }]
"""


@pytest.fixture
def small_plant(tmp_path):
    """Makes a plant of two lines, with a log for each day; on day n the saw is down n minutes.

    Without `lines` nothing is simulated, which spares a new process seconds.
    """

    def make(name="plant", days=2, zone="UTC", lines=True):
        plant = PlantUnderTest(tmp_path / name, CONFIG.format(zone=zone) + LINES * lines)
        for n in range(1, days + 1):
            day = f"2025-03-{n:02}"
            plant.states(
                f"saw,{day} 08:00,{day} 09:00,running",
                f"saw,{day} 09:00,{day} 09:{n:02},down",
                f"weld,{day} 08:00,{day} 08:10,down",
                f"weld,{day} 08:10,{day} 10:00,running",
                name=f"{day}.csv",
            )
        return plant

    return make
