"""Transform a Dask DataFrame lazily, one partition at a time."""

from typing import Any

from ..engine.driver import Engine
from .plan import Plan, Request
from .tables.containers import Catalog
from .values import tally
from .values.checks import warnings_on


def _transform_partition(partition: Any, plan: Plan) -> Any:
    catalog = Catalog(partition)
    result, counts = plan.run(catalog, plan.kernel())
    tally.warn(warnings_on(plan.column_map, counts))
    return catalog.assemble(result)


def transform_partitions(frame: Any, request: Request) -> tuple[Any, list[str]]:
    """Return the lazy result, and the warnings that need no data."""
    from dask.dataframe.utils import make_meta

    request.options.require_scalars("a Dask DataFrame")
    empty = Catalog(make_meta(frame))
    # Workers get the finished plan, as they know neither our default nor our streams.
    plan = Plan(request, empty)
    result, _ = plan.run(empty, plan.kernel(Engine("numpy", 1)))
    lazy = frame.map_partitions(
        _transform_partition, plan, meta=empty.assemble(result), enforce_metadata=False
    )
    return lazy, plan.notices(result)
