"""Decisions from a cube: the best design, Pareto fronts, robust choices, knees and sensitivity."""

from explorer.analysis.decisions.choice import best, pareto, signs_of, survivors_of, with_objectives
from explorer.analysis.decisions.conditions import parse_condition
from explorer.analysis.decisions.confirmation import confirmed_choice, has_stated_lives, verdict_words
from explorer.analysis.decisions.dominance import Candidates, front_without_ties, joined, leaders, winners
from explorer.analysis.decisions.free_axes import free_axis_warnings
from explorer.analysis.decisions.knees import (
    KNEE_DEFINITION,
    curves_of,
    depot_dim,
    knee,
    knee_finder,
    knees_along,
)
from explorer.analysis.decisions.near_misses import Shortfall, distinctions, loss_of, runners_up, shortfalls
from explorer.analysis.decisions.robust.designs import PREFIX, robust_designs
from explorer.analysis.decisions.robust.regret import floors_of, own_searches
from explorer.analysis.decisions.robust.scores import RobustSearch, Standings
from explorer.analysis.decisions.robust.uncertainty import (
    RULES,
    Rule,
    Uncertainty,
    Weights,
    checked_uncertainty,
)
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.decisions.search import Search, search_for
from explorer.analysis.decisions.sobol_indices import Sobol, check_grid, sensitivity
