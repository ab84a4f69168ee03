"""Great Expectations, in a process of its own: `python -m stackledger.quality.validator`.

It takes seconds to import, which a run spends reading its files. Requests come pickled on stdin, as
(suite, columns in Arrow, parameters), and each is answered on stdout with its checks' outcomes.
"""

import copy
import gc
import importlib.util
import os
import pickle
import signal
import sys
from typing import Any

MOST_CASES = 1000


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Importing makes a million objects and no garbage, so collecting would only slow it.
    gc.disable()
    _put_off_what_is_not_used()
    import great_expectations as gx
    import pyarrow as pa
    from great_expectations.data_context.types import base

    from stackledger.quality.suites import suites

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    tables = context.data_sources.add_pandas("draft").add_dataframe_asset("table")
    whole = tables.add_batch_definition_whole_dataframe("whole")
    gc.freeze()
    gc.enable()

    while True:
        try:
            name, columns, parameters = pickle.load(sys.stdin.buffer)
            batch = whole.get_batch({"dataframe": pa.ipc.open_stream(columns).read_pandas()})
            validation = batch.validate(
                gx.ExpectationSuite(name, expectations=copy.deepcopy(suites()[name].expectations)),
                result_format={"result_format": "SUMMARY", "partial_unexpected_count": MOST_CASES},
                expectation_parameters=parameters,
            )
            pickle.dump(dict(map(_outcome, validation.results)), answers)
            answers.flush()
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            os._exit(0)


def _put_off_what_is_not_used() -> None:
    """A third of the time to import goes on SQL sources and statistical tests."""
    # Great Expectations takes this optional library as absent.
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    spec = importlib.util.find_spec("scipy.stats")
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[spec.name] = stats = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(stats)
        vars(sys.modules["scipy"])["stats"] = stats


def _outcome(result: Any) -> tuple[str, dict[str, Any]]:
    places = result.result.get("partial_unexpected_index_list", ())
    return result.expectation_config.meta["name"], {
        "passed": bool(result.success),
        "count": result.result.get("unexpected_count"),
        "places": [int(place) for place in places],
        "error": str(result.exception_info),
    }


if __name__ == "__main__":
    serve()
