import pytest
from hypothesis import HealthCheck, settings

import stackledger
from stackledger.demo import write_inputs

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's warehouse, beside its inputs. No test may change it."""
    folder = tmp_path_factory.mktemp("demo")
    write_inputs(folder / "inputs", 20)
    stackledger.run(folder / "inputs", folder / "warehouse")
    return folder / "warehouse"
