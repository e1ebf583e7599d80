"""The scratch memory of one thread: a record, so that its tables need no reference counts.

Each part is declared beside the step that fills it. A kernel that needs one part takes that part, and one
that needs several takes the whole, as `work`. Only the pages that are used take up memory.
"""

from kernels.refined.module_types.marginal_analysis import MARGINAL
from kernels.refined.module_types.shared_queue import TYPES
from kernels.refined.module_types.stock_list_choice import CHOICE
from kernels.refined.module_types.stock_list_rating import ACHIEVED, OPTIONS
from kernels.refined.module_types.stockout_overlap import OVERLAP
from kernels.refined.module_types.undominated_lists import LISTS
from kernels.refined.queue.lengths import LENGTHS
from kernels.refined.queue.mean_wait import QUEUE
from kernels.refined.queue.throughput_loss import STOCKOUT
from kernels.refined.supply.conditional_means import MEANS
from kernels.refined.supply.fill_rate import RATED
from kernels.refined.supply.launch_intervals import INTERVAL
from kernels.refined.supply.lead_time_demand import PIPELINE
from kernels.refined.supply.lost_launches import LOSSES
from kernels.refined.supply.ordering_policy import POLICY
from kernels.refined.supply.unordered_backlog import UNORDERED
from kernels.refined.tables import record
from kernels.refined.tours.net_stock import NET_STOCK

WORKSPACE = record(
    ("rated", RATED),  # these four come first, so that their vectors start cache lines
    ("pipeline", PIPELINE),
    ("marginal", MARGINAL),
    ("lists", LISTS),
    ("means", MEANS),
    ("queue", QUEUE),
    ("lengths", LENGTHS),
    ("stockout", STOCKOUT),
    ("interval", INTERVAL),
    ("unordered", UNORDERED),
    ("policy", POLICY),
    ("losses", LOSSES),
    ("net_stock", NET_STOCK),
    ("types", TYPES),
    ("options", OPTIONS),
    ("achieved", ACHIEVED),
    ("overlap", OVERLAP),
    ("choice", CHOICE),
)
