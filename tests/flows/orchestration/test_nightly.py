"""`nightly_refresh` in the hands of a user of Prefect."""

import asyncio
import doctest
import sys
from datetime import date

import pytest
from prefect import flow
from prefect.exceptions import FailedRun
from prefect.flows import load_flow_from_entrypoint
from prefect.serializers import PickleSerializer
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

from plantkpi.flows import nightly_refresh
from plantkpi.schemas.plant_file import ConfigError

pytestmark = pytest.mark.xdist_group("prefect")


def test_as_a_subflow_it_returns_the_run_and_called_directly_it_raises(prefect_api, small_plant):
    plant = small_plant(lines=False)

    @flow
    def morning():
        return nightly_refresh(plant.root, "2025-03-01")

    run = morning()
    assert (run["as_of"], run["rows_loaded"], run["status"]) == (date(2025, 3, 1), 8, "done")

    plant.write("states/other.csv", "colour,weight", "red,3")
    with pytest.raises(FailedRun, match=r"Published, but: .*other\.csv was refused"):
        nightly_refresh(str(plant.root))


def test_the_example_in_its_docstring_runs(prefect_api, small_plant):
    names = {"nightly_refresh": nightly_refresh, "date": date}
    names["folder"] = small_plant(lines=False).root
    test = doctest.DocTestParser().get_doctest(nightly_refresh.fn.__doc__, names, "flow", None, 0)
    assert doctest.DocTestRunner().run(test) == (0, 2)


def test_it_loads_in_both_ways_that_serving_passes_it_on(prefect_api, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    by_file = load_flow_from_entrypoint(nightly_refresh.to_deployment("leeds").entrypoint, False)
    pickler = PickleSerializer()
    for loaded in (by_file, pickler.loads(pickler.dumps(nightly_refresh))):
        with pytest.raises(ConfigError, match=r"plant\.toml does not exist"):
            loaded(tmp_path)


def test_a_process_worker_runs_it_from_a_work_pool(prefect_api, small_plant):
    plant = small_plant(lines=False)
    template = ProcessWorker.get_default_base_job_template()
    prefect_api.post("work_pools/", name="plants", type="process", base_job_template=template)
    deployment = nightly_refresh.deploy(
        "leeds",
        work_pool_name="plants",
        parameters={"folder": str(plant.root)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    asked = prefect_api.post(
        f"deployments/{deployment}/create_flow_run", parameters={"as_of": "2025-03-01"}
    )
    asyncio.run(ProcessWorker("plants").start(run_once=True))

    flow_run = prefect_api.ask("GET", f"flow_runs/{asked['id']}")
    assert flow_run["state"]["message"] == "Published as of 2025-03-01."
    assert prefect_api.of_run("artifacts", flow_run)
    assert plant.value("select sum(failures) from machine_summary") == 2
