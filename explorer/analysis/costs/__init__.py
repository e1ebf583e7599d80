"""What designs cost a year, from the user's prices."""

from explorer.analysis.costs.rates import rate_coordinates, warn_if_overruled
from explorer.analysis.costs.yearly import (
    COSTS,
    MASSES,
    add_costs,
    has_prices,
    price_table,
    study_prices,
    unpriced,
)
