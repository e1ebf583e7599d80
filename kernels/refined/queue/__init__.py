"""The servicers' queue without stockouts, and what backorders would cost it.

Reads a row of designs, with its targets. Writes `work.queue`, `work.lengths` and `work.stockout` in turn.
"""
