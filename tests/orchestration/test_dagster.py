"""The job as Dagster's UI launches it."""

import dagster as dg
import pytest
from pytest import approx

import stackledger
from stackledger.orchestration.build import BuildResource
from stackledger.orchestration.definitions import ASSETS, JOB, definitions, defs
from stackledger.quality.suites import suites
from stackledger.warehouse.layout import Warehouse
from support import coal, one, read, write_inputs

NAMES = sorted(check.name for suite in suites().values() for check in suite.checks)


def resource(folder, *units):
    inputs = write_inputs(folder / "inputs", survey=units)
    return BuildResource(input_dir=str(inputs), warehouse=str(folder / "warehouse"))


def with_years():
    instance = dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions("years", ["2023"])
    return instance


def test_the_whole_graph_loads_and_everything_leads_to_the_release():
    dg.Definitions.validate_loadable(defs)
    graph = defs.resolve_asset_graph()
    assert (
        dg.AssetSelection.assets("release").upstream().resolve(graph) == graph.get_all_asset_keys()
    )
    assert graph.get(dg.AssetKey("emissions")).partitions_def.name == "years"


def test_one_partition_runs_every_check_and_publishes_its_year(tmp_path):
    job = definitions(resource(tmp_path, coal(pm_control="bag"), coal(year=2022))).resolve_job_def(
        JOB
    )
    checks = job.execute_in_process(
        partition_key="2023", instance=with_years()
    ).get_asset_check_evaluations()
    assert sorted(check.check_name for check in checks) == NAMES
    assert [(c.check_name, c.severity.value) for c in checks if not c.passed] == [
        ("cases_printed", "WARN")
    ]
    total = one(read(tmp_path / "warehouse", "inventory_province"), pollutant="so2")
    assert (total["year"], total["emitted"]) == (2023, approx(136.32))


def test_a_run_that_leaves_the_checks_out_cannot_publish(tmp_path):
    with pytest.raises(stackledger.ChecksFailed, match="did not run"):
        dg.materialize(
            ASSETS,
            partition_key="2023",
            instance=with_years(),
            resources={"build": resource(tmp_path, coal())},
        )
    assert Warehouse(tmp_path / "warehouse").current() is None
