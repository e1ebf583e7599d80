"""What designs cost a year, from the user's prices."""

from explorer.analysis.costs.yearly import COSTS, add_costs, price_table, study_prices
