"""The scratch memory of one thread: a record, so that its tables need no reference counts.

Only the pages that are used take up memory.
"""

import numpy as np

from kernels.common.lanes import WIDTH
from kernels.common.limits import MAX_TARGETS

MAX_MODULES = 10**6
MAX_SPREAD = 2**14  # of the units that await a launch; see `kernels.refined.launches.spread`
MAX_COUNT = 2**20  # of the failures in a launch interval
MAX_DEPTH = 2**20  # of an outlook below a full depot

_MODULES = MAX_MODULES + 2
_STATES = _MODULES + MAX_DEPTH + 2 * WIDTH
_LEFTOVERS = 8 * MAX_SPREAD

# What an outlook holds: the means of f, of f while the servicers are busy, of s in a stockout, and P(K ≥ C).
HARM, BUSY_HARM, MISSED, SHORT = range(4)

TABLES = np.dtype(
    [
        # The queue without stockouts
        ("n_modules", "i8"),
        ("servicers", "i8"),  # c, at most N
        ("failure_rate", "f8"),  # α, 1/h
        ("mean_trip", "f8"),  # T, h
        ("mean_inbound", "f8"),  # h
        ("variability", "f8"),  # 1 + c² of the trip
        ("free_wait", "f8"),  # W₀, h
        ("free_delay", "f8"),  # its part before a servicer leaves, h
        ("free_demand", "f8"),  # λ₀, 1/h
        ("utilization", "f8"),  # u = λ₀T/c
        ("idle", "f8"),  # 1 − u
        # Its length Q
        ("load", "f8"),  # ρ_M/M
        ("shortest", "i8"),  # from c on, the least and greatest lengths that matter
        ("longest", "i8"),
        ("has_lengths", "?"),  # `length` is filled in
        ("mean_length", "f8"),
        ("length_variance", "f8"),
        ("all_busy", "f8"),  # P(Q ≥ c)
        ("backlog", "f8"),  # E[Q − c | Q ≥ c]
        ("backlog_variance", "f8"),
        ("relaxation", "f8"),  # γ, 1/h
        ("smoothing", "f8"),  # 1 − the dispersion of failures over a long time
        ("queue_covariance", "f8"),  # of Q and the failures before it, times P(Q > c)
        ("power_of", "f8"),  # the variability that `power` is for
        ("power_start", "i8"),
        ("power_stop", "i8"),
        # The modules that draw on one stock
        ("share", "f8"),  # of the failures
        ("busy_weight", "f8"),  # of F′ in its loss
        ("top", "i8"),  # the most backorders that the tables cover
        # Launches
        ("launch_rate", "f8"),  # β, 1/h
        ("burst", "f8"),  # a cv², the scale of the failures in a long interval
        ("steady", "f8"),  # a (1 − cv²), or 0
        ("n_arrivals", "i8"),
        ("n_ages", "i8"),
        ("n_busy_ages", "i8"),
        ("n_steps", "i8"),
        ("n_after", "i8"),
        ("rise", "f8"),  # λ₀/(λ₀ + β) if the opportunities are Poisson, else NaN
        ("busy_rise", "f8"),
        ("spread", "f8"),
        ("plain", "?"),  # every opportunity takes all that is needed
        ("limited", "?"),
        ("overloaded", "?"),
        ("min_order", "i8"),
        ("n_leftovers", "i8"),
        ("leftover_fall", "f8"),  # 1/z
        ("leftover_variance", "f8"),
        ("batch", "f8"),  # the mean order without stockouts
        ("full_busy", "f8"),  # how much more than usual the servicers work after a full launch
        ("other_busy", "f8"),  # and after any other opportunity
        ("busy_units", "i8"),  # that can gather while the backlog of the last launch lasts
        ("restart", "i8"),  # the place in the chain of a launch that only just goes
        ("window", "i8"),  # Q′
        ("lag", "i8"),
        ("chain_rate", "f8"),  # β′/λ₀
        ("chain_rise", "f8"),  # z′
        ("chain_power", "f8"),
        ("steadiness", "f8"),  # 1 − min(cv², 1)
        ("n_outlook", "i8"),
        ("zero", "i8"),  # the place of d = 0 in it
        ("closed", "?"),  # it falls geometrically from `closing` on
        ("closing", "i8"),
        ("rises", "f8", (2, WIDTH)),  # falling powers of that ratio, and of the busy outlook's
        ("closing_fall", "f8", 2),  # −ln of each ratio
        ("closing_gain", "f8", 2),  # each to the power −WIDTH
        ("beyond", "f8", 5),  # the sums over the geometric tail of U: of each outlook, and of 1
        ("surplus", "f8", 128),  # levels of C − K, for tours
        ("surplus_chance", "f8", 128),
        # For each target; tours and types make their own, up to two for each of the fleet's
        ("travel", "f8", 2 * MAX_TARGETS),
        ("inbound", "f8", 2 * MAX_TARGETS),
        ("shares", "f8", 2 * MAX_TARGETS),
        ("survival", "f8", 2 * MAX_TARGETS),
        ("step_loss", "f8", 2 * MAX_TARGETS),
        ("inbound_factor", "f8", 2 * MAX_TARGETS),
        # For each number of modules
        ("power", "f8", _MODULES),  # M^κ
        ("length", "f8", _MODULES),  # P(Q = n)
        # For each number of backorders j
        ("at_most", "f8", _MODULES),  # P(Q ≤ j)
        ("worth", "f8", _MODULES),  # g_j
        ("slowdown", "f8", _MODULES),  # s_j
        ("harm", "f8", _MODULES),  # f_j
        ("stepped", "f8", (2, _MODULES)),  # the means of f and s some failures later
        # For each number of failures
        ("arrivals", "f8", MAX_COUNT),  # P(A = n)
        ("age", "f8", (2, MAX_COUNT)),  # P(J = n), overall and while the servicers are busy
        ("age_tail", "f8", (2, MAX_COUNT)),  # P(J ≥ n)
        ("from_empty", "f8", (2, MAX_COUNT)),  # `stepped` from j = 0
        ("pipeline", "f8", MAX_COUNT),  # P(X = first + n)
        # For each number of units u that an opportunity leaves
        ("left", "f8", MAX_COUNT + _LEFTOVERS),  # P(U = u)
        ("unused", "f8", _LEFTOVERS),  # the part of it in which nothing was ordered
        ("used", "f8", _LEFTOVERS),  # the rest
        # For each K − C, from `top` downward
        ("after", "f8", (4, _STATES)),  # the outlook over one interval
        ("outlook", "f8", (4, _STATES)),  # the same, with the leftover U to come on top
        ("pace", "f8", _STATES),  # the mean time in the state, over that without stockouts
        ("chain", "f8", _STATES),
        ("bias", "f8", _STATES),  # Ψ
    ],
    align=True,
)
