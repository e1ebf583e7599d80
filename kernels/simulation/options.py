"""How the simulator's inner loop is compiled."""

from kernels.common.options import Function, _compile


def borrowing(function: Function) -> Function:
    """Compile like `inlined`, for a function that allocates nothing, without counting references.

    Counting them for each array that each event is handed would take most of a run.
    """
    return _compile(function, no_cpython_wrapper=True, forceinline=True, _nrt=False)
