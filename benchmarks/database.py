"""A refresh from a database of simulated rows, beside a bare fetch by the same driver.

Each is a process of its own, timed from start to exit. The URL in BENCHMARK_URL must name a
PostgreSQL or MariaDB database in which the table `benchmark_states` may be made and dropped.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sqlalchemy as sa

QUERY = "select * from benchmark_states"
REFRESH = "import sys; from plantkpi.flows.cli import main; sys.exit(main())"
# The command collects garbage less often than Python would, so every case does.
AS_THE_COMMAND = "import gc; gc.set_threshold(50_000)\n"
BARE = {
    "postgresql": f"""
import os, psycopg
psycopg.connect(os.environ["BENCHMARK_URL"]).execute("{QUERY}").fetchall()
""",
    "mariadb": f"""
import os, pymysql, urllib.parse
url = urllib.parse.urlsplit(os.environ["BENCHMARK_URL"])
cursor = pymysql.connect(host=url.hostname, port=url.port, user=url.username,
    password=url.password, database=url.path[1:]).cursor()
cursor.execute("{QUERY}")
cursor.fetchall()
""",
}
EXTRACT = """
import sys
from pathlib import Path
from plantkpi.flows.folder import PlantFolder
from plantkpi.flows.ingest.database.addresses import Database
from plantkpi.flows.ingest.database.sampling import first_extracts
root = Path(sys.argv[1])
source = PlantFolder(root).read_plant().sources[0]
first_extracts(Database("mes", url_env=source.url_env), source, root / "extracts")
"""
CONFIG = f"""
[plant]
stale_after_days = 0

[[sources]]
kind = "states"
name = "mes"
url_env = "BENCHMARK_URL"
query = "{QUERY}"
since = "modified_at"
columns = {{ id = "event_id", start = "began", end = "ended" }}
"""


def simulated_table(system: str, rows: int) -> str:
    """50 machines, each with a row every 10 minutes."""
    if system == "postgresql":
        numbers = f"select n, n / 50 as step from generate_series(0, {rows - 1}) as n"
        at = "timestamp '2024-01-01 00:00:00' + (step + {}) * interval '10 minutes'"
    else:
        numbers = f"select seq as n, seq div 50 as step from seq_0_to_{rows - 1}"
        at = "timestamp '2024-01-01 00:00:00' + interval (step + {}) * 10 minute"
    return f"""
        create table benchmark_states as
        select n as event_id, concat('M', mod(n, 50)) as machine,
            {at.format(0)} as began, {at.format(1)} as ended,
            case when mod(n, 7) = 0 then 'down' else 'running' end as state,
            case when mod(n, 7) = 0 then 'jam' end as reason, {at.format(1)} as modified_at
        from ({numbers}) as numbers
    """


def measure(script: str, *arguments: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the peak of memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", AS_THE_COMMAND + script, *arguments], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    url = sa.make_url(os.environ["BENCHMARK_URL"])
    system = "postgresql" if url.drivername == "postgresql" else "mariadb"
    driver = "postgresql+psycopg" if system == "postgresql" else "mysql+pymysql"
    engine = sa.create_engine(url.set(drivername=driver), isolation_level="AUTOCOMMIT")
    with engine.connect() as server, tempfile.TemporaryDirectory() as folder:
        server.exec_driver_sql(simulated_table(system, rows))
        try:
            Path(folder, "plant.toml").write_text(CONFIG, "utf-8")
            refresh = (REFRESH, "run", folder, "--no-prefect")
            # By turns, so that both meet the same load on the computer.
            turns = [(measure(BARE[system]), measure(EXTRACT, folder)) for _ in range(3)]
            cases = {
                "bare fetch": min(bare for bare, _ in turns),
                "fetch into extracts": min(ours for _, ours in turns),
                "whole first refresh": measure(*refresh),
                "unchanged night": measure(*refresh),
            }
        finally:
            server.exec_driver_sql("drop table benchmark_states")
    bare_wall, bare_cpu, _ = cases["bare fetch"]
    print(f"| {system}, {rows:,} rows | wall s | ratio | CPU s | ratio | peak MB |")
    print("| --- " * 6 + "|")
    for name, (wall, cpu, memory) in cases.items():
        ratios = f"{wall:.1f} | {wall / bare_wall:.1f} | {cpu:.1f} | {cpu / bare_cpu:.1f}"
        print(f"| {name} | {ratios} | {memory:.0f} |")


if __name__ == "__main__":
    main()
