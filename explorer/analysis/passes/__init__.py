"""Passes over a cube that may not fit in memory: box by box, here or on a cluster."""

from explorer.analysis.passes.boxes import halves, shape_of
from explorer.analysis.passes.designs import as_answer, blank, concatenated, fetch, rearranged
from explorer.analysis.passes.scan import (
    FLAGS,
    Box,
    Reducer,
    Scan,
    count_missing,
    is_lazy,
    is_valid,
    masked,
    percent,
    scan_of,
    unfinished,
    warn_if_unfinished,
    whole_box,
)
from explorer.analysis.passes.subgrid import Gather, Pieces, gathered
