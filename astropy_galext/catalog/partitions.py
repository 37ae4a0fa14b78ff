"""Transform a Dask DataFrame lazily, one partition at a time."""

from typing import Any

from ..engine.driver import Engine
from ..spelling import option
from .plan import Plan, Request
from .reading import map_columns
from .tables.containers import Catalog
from .values import tally
from .values.checks import warnings_on
from .values.physics import examine
from .values.sample import Rows


def _judge_again(catalog: Catalog, plan: Plan) -> list[str]:
    """Compare a result with its kept columns, which the plan had to take on trust."""
    meta = catalog.meta
    if "AFFINE" not in meta:
        return []
    judged = map_columns(catalog, plan.request.options)
    if plan.column_map.stands_in and not judged.stands_in:
        raise ValueError(
            "This result's components are not what its kept columns give, as after an "
            "edit. Drop one or the other, or choose with "
            f"{option('input_frame', str(meta['FRAME']).lower())} or 'icrs'."
        )
    if judged.stands_in:
        return []
    return [text for text in judged.notices if text not in plan.column_map.notices]


def _transform_partition(partition: Any, plan: Plan, attrs: dict[Any, Any]) -> Any:
    if (
        attrs and not partition.attrs
    ):  # some of Dask's steps keep them in its meta alone
        partition = partition.copy(deep=False)
        partition.attrs = attrs
    catalog = Catalog(partition)
    tally.warn(_judge_again(catalog, plan))
    doubts = examine(catalog, Rows.of(catalog), plan.column_map).doubts
    tally.warn(each.text for each in doubts)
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
        _transform_partition,
        plan,
        dict(empty.meta),
        meta=empty.assemble(result),
        enforce_metadata=False,
    )
    return lazy, plan.notices(result)
