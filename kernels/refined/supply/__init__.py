"""The depot: its fill rate and throughput loss at a capacity, and the least capacity that will do.

Reads what `queue` wrote, and the launches. Writes `work.interval`, `work.unordered`, `work.policy`,
`work.losses` and `work.means`, which all capacities share, and unless launches are lost all lead times too.
`work.rated` keeps the ratings at one lead time, and a design's own is returned as a `Rating`.
"""
