"""Bring a region of some variables into memory, in the calling thread, wherever that runs."""

import itertools
import math
import socket
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask.array
import dask.core
import numpy as np
import xarray as xr
from dask.array.core import getter
from dask.blockwise import optimize_blockwise
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import DataNode, Task

from explorer.errors import SweepError
from explorer.plan import Region
from explorer.vocabulary.values import Array


class Reader:
    """Reads stored variables, and computes those that Dask derives, such as costs and selections."""

    def __init__(self, variables: Mapping[str, xr.Variable], source: object = None) -> None:
        self._variables = dict(variables)
        lazy = {name: array.data for name, array in variables.items() if _is_in_dask(array)}
        self._is_held = _is_held_by_workers(list(lazy.values()))
        stores = {} if self._is_held else {name: _store_of(array) for name, array in lazy.items()}
        # A variable from which another derives comes out of the same graph, or it would be read twice.
        layers = {
            layer for name, store in stores.items() if store is None for layer in lazy[name].dask.layers
        }
        self._derived = {name: lazy[name] for name in stores if lazy[name].name in layers}
        self._stores = {name: store for name, store in stores.items() if name not in self._derived}
        self._graph = _fused(list(self._derived.values()))
        self._source = source if isinstance(source, str) and Path(source).exists() else None

    @property
    def can_travel(self) -> bool:
        """Tell whether it holds a recipe, which any worker can follow, and not the data themselves."""
        return not self._is_held and bool(self._stores or self._derived or self._source)

    def read(self, region: Region) -> dict[str, xr.Variable]:
        if self._source and not Path(self._source).exists():  # or zarr would read it as not computed
            raise SweepError(
                f"A worker on {socket.gethostname()} cannot see the cube {self._source}. "
                "Put it on a file system that the driver and all workers share."
            )
        computed = self._compute(region) | {
            name: getter(store, tuple(self._spans(name, region))) for name, store in self._stores.items()
        }
        return {
            name: xr.Variable(
                array.dims,
                computed[name] if name in computed else array.isel(region, missing_dims="ignore").values,
                array.attrs,
            )
            for name, array in self._variables.items()
        }

    def _spans(self, name: str, region: Region) -> list[slice]:
        return [region.get(str(dim), slice(0, size)) for dim, size in self._variables[name].sizes.items()]

    def _compute(self, region: Region) -> dict[str, Array]:
        """Run the part of Dask's graph that the region needs."""
        pieces = {name: _pieces(array, self._spans(name, region)) for name, array in self._derived.items()}
        if not (keys := [key for found in pieces.values() for key in found]):
            return {}
        tasks = _with_joined_reads(dict(self._graph.cull(keys)))
        chunks = dict(zip(keys, dask.core.get(tasks, keys), strict=True))
        arrays = {}
        for name, array in self._derived.items():
            shape = [span.stop - span.start for span in self._spans(name, region)]
            arrays[name] = np.empty(shape, array.dtype)
            for key, (target, source) in pieces[name].items():
                arrays[name][target] = np.asarray(chunks[key])[source]
        return arrays


def _is_in_dask(array: xr.Variable) -> bool:
    return array.chunks is not None and isinstance(array.data, dask.array.Array)


def _is_held_by_workers(arrays: list[dask.array.Array]) -> bool:
    """Tell whether some were persisted on a cluster, so that only its client can fetch them."""
    distributed = sys.modules.get("distributed")
    # `futures_of` would build a task for every chunk, and the arrays would then carry them to the workers.
    return distributed is not None and any(
        isinstance(next(iter(layer.values()), None), distributed.Future)
        for array in arrays
        for name, layer in array.dask.layers.items()
        if layer.is_materialized() and not array.dask.dependencies[name]
    )


def _graph_of(arrays: list[dask.array.Array]) -> HighLevelGraph:
    """Merge graphs, with each store as a data node: beside a bare one, `cull` lists every chunk's key."""
    graph = HighLevelGraph.merge(*(array.dask for array in arrays))
    stores = {
        name: MaterializedLayer({name: DataNode(name, layer[name])})
        for name, layer in graph.layers.items()
        if name.startswith("original-") and hasattr(layer.get(name), "shape")
    }
    return HighLevelGraph({**graph.layers, **stores}, graph.dependencies)


def _store_of(array: dask.array.Array) -> Any:
    """Return what an array reads, if it does nothing else: a region of it then needs no graph."""
    if len(array.dask.layers) != 2:
        return None
    first = (array.name, *[0] * array.ndim)
    tasks = dict(_graph_of([array]).cull([first]))
    if _spans_read(tasks[first]) is None:
        return None
    store = dask.core.get(tasks, next(iter(tasks[first].dependencies)))
    return store if getattr(store, "shape", None) == array.shape else None


def _fused(arrays: list[dask.array.Array]) -> HighLevelGraph:
    """Return one graph, in which arithmetic on a chunk is one task and the reads stay apart from it."""
    graph = _graph_of(arrays)
    stores = {name for name, needs in graph.dependencies.items() if not needs}
    reads = [name for name, needs in graph.dependencies.items() if needs and needs <= stores]
    kept = [(name,) for name in (*reads, *(array.name for array in arrays))]
    fused: HighLevelGraph = optimize_blockwise(graph, keys=kept)
    return fused


def _pieces(array: dask.array.Array, spans: list[slice]) -> dict[Any, tuple[Any, Any]]:
    """Map the key of each chunk that meets the spans to the overlap's slices in them and in the chunk."""
    along = [_overlaps(lengths, span) for lengths, span in zip(array.chunks, spans, strict=True)]
    return {
        (array.name, *(part[0] for part in parts)): (
            tuple(part[1] for part in parts),
            tuple(part[2] for part in parts),
        )
        for parts in itertools.product(*along)
    }


def _overlaps(lengths: tuple[int, ...], span: slice) -> list[tuple[int, slice, slice]]:
    edges = np.cumsum([0, *lengths])
    overlaps = []
    for place in range(np.searchsorted(edges, span.start, "right") - 1, np.searchsorted(edges, span.stop)):
        common = slice(max(edges[place], span.start), min(edges[place + 1], span.stop))
        overlaps.append((place, _shifted(common, span.start), _shifted(common, edges[place])))
    return overlaps


def _shifted(span: slice, origin: int) -> slice:
    return slice(span.start - origin, span.stop - origin)


def _with_joined_reads(tasks: dict[Any, Any]) -> dict[Any, Any]:
    """Read chunks that fill a box of one store in one call: zarr spends more on a call than on a chunk."""
    reads: dict[Any, dict[Any, tuple[slice, ...]]] = {}
    for key, task in tasks.items():
        if spans := _spans_read(task):
            reads.setdefault(next(iter(task.dependencies)), {})[key] = spans
    for store, chunks in reads.items():
        box = [
            slice(min(span.start for span in along), max(span.stop for span in along))
            for along in zip(*chunks.values(), strict=True)
        ]
        if sum(map(_cells, chunks.values())) >= _cells(box):
            whole = getter(dask.core.get({store: tasks[store]}, store), tuple(box))
            for key, spans in chunks.items():
                within = (_shifted(span, edge.start) for span, edge in zip(spans, box, strict=True))
                tasks[key] = DataNode(key, whole[tuple(within)])
    return tasks


def _spans_read(task: object) -> tuple[slice, ...] | None:
    """Return the slices of a task that does nothing but read them from a store."""
    if not isinstance(task, Task) or task.func is not getter or task.kwargs or len(task.args) != 2:
        return None
    spans = task.args[1].value if isinstance(task.args[1], DataNode) else None
    is_plain = isinstance(spans, tuple) and all(
        isinstance(span, slice) and span.step is None and None not in (span.start, span.stop)
        for span in spans
    )
    return spans if is_plain and len(task.dependencies) == 1 else None


def _cells(spans: Any) -> int:
    return int(math.prod(span.stop - span.start for span in spans))
