"""Passes over a cube that may not fit in memory: box by box, here or on a cluster."""

from explorer.analysis.out_of_core.boxes import halves, shape_of
from explorer.analysis.out_of_core.designs import as_answer, blank, concatenated, fetch, rearranged
from explorer.analysis.out_of_core.scan import (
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
from explorer.analysis.out_of_core.subgrid import Gather, Pieces, gathered
