"""Tours of several repairs: the queue is solved for full loads, and a low stock then corrects each design.

`full_loads` writes the targets in `work.queue`. The correction reads what `queue` and `supply` wrote, extends
those tables where it must, and writes `work.net_stock`.
"""
