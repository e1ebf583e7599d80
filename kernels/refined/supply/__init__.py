"""The depot: its fill rate and throughput loss at a capacity, and the least capacity that will do.

Reads what `queue` wrote, and the launches. Writes `work.interval`, `work.unordered`, `work.policy`,
`work.losses` and `work.means`, which all capacities share, and unless launches are lost all lead times too.
A design's own result is returned as a `Rating`.
"""
