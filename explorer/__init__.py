"""A design-space explorer for on-orbit satellite servicing.

The names in `__all__` are the whole public interface. Every submodule, and `kernels`, is internal.
"""

import lazy_loader

# __init__.pyi lists the names. Each is imported on first use, so that a quick command does not wait for Dask.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
