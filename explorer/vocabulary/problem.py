"""Everything that a model needs in order to answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.modules import Modules
from explorer.vocabulary.quantities import BEYOND_THE_PAPER, MODULE_TYPE, MODULES, RESULTS
from explorer.vocabulary.space import Labelled, Space


@dataclass(frozen=True)
class Problem:
    """Designs, the fleet that they serve, and the model to solve them with."""

    model: str
    space: Space
    fleet: Fleet
    settings: Mapping[str, Any] = field(default_factory=dict)  # the model's own, as plain data
    modules: Modules | None = None
    caveats: tuple[str, ...] = ()  # warnings that bear on the answer, besides the fleet's own

    @property
    def all_caveats(self) -> list[str]:
        """The warnings that stay with the cube. They are no part of its identity."""
        return list(dict.fromkeys([*self.fleet.caveats, *self.caveats]))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the parameters that are given, and "modules" if a table is."""
        return (*self.space.parameters, *([MODULES] if self.modules else []))

    @property
    def has_stock(self) -> bool:
        """Tell whether the user gives the stock of every type, so that a model has none to choose."""
        return self.modules.capacity is not None if self.modules else "capacity" in self.space.parameters

    def select(self, region: Mapping[str, slice]) -> Self:
        return replace(self, space=self.space.select(region))

    def has_result(self, name: str) -> bool:
        """Tell whether a result exists for these inputs. A capacity that the user fixes is not one."""
        needs = RESULTS[name].only_with
        return name not in self.space.parameters and (not needs or any(key in self.inputs for key in needs))

    def result_dims(self, name: str) -> tuple[str, ...]:
        """Return the dimensions of a result: those that it depends on, then any `module_type`."""
        result = RESULTS[name]
        dims = self.space.dims_of(None if result.on_all_with in self.inputs else result.depends_on)
        return (*dims, MODULE_TYPE) if result.by_type else dims

    def coordinates(self) -> dict[str, Labelled]:
        """Return the coordinates of a cube of this problem."""
        if not self.modules:
            return self.space.coordinates()
        names = Labelled((MODULE_TYPE,), np.array(self.modules.names, object), {"long_name": "Module type"})
        return self.space.coordinates() | {MODULE_TYPE: names}


def own_depot(fleet: Fleet) -> dict[str, float]:
    """Return the depot of an alternative that gives none. A fleet without one refuses the parameter later."""
    return {"depot_longitude": fleet.depot_longitude or 0.0}


def chosen_model(named: str | None, space: Space, fleet: Fleet, modules: Modules | None = None) -> str:
    """Return the model that the user named; else the paper's, unless the system is wider than the paper's."""
    if named is not None:
        return named
    is_wider = (
        modules or len(fleet.inclinations) or any(name in BEYOND_THE_PAPER for name in space.parameters)
    )
    return "refined" if is_wider else "paper"
