"""Everything that a model needs in order to answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.space import Space


@dataclass(frozen=True)
class Problem:
    """Designs, the fleet that they serve, and the model to solve them with."""

    model: str
    space: Space
    fleet: Fleet
    settings: Mapping[str, Any] = field(default_factory=dict)  # the model's own, as plain data

    def select(self, region: Mapping[str, slice]) -> Self:
        return replace(self, space=self.space.select(region))
