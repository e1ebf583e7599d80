"""Several types of module, which share the queue and the launches, and each have a stock of their own.

Runs `queue` for the fleet, and writes `work.types`. Then it rewrites `work.stockout` and runs `supply` for
each type, and writes `work.options`, `work.choice` (by way of `work.marginal` and `work.lists`),
`work.overlap` and `work.achieved`, in that order.
"""
