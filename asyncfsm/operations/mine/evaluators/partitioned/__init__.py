"""Finds supports exactly in a graph that is spread over a cluster's workers, after pegi.

As in the paper (Zhao et al., 2016, section 4.2), the coordinator grows the patterns and the workers
find their embeddings in supersteps. On the coordinator, `partitioned_mining` runs the usual
lattice, `loading` sends the arcs out, and `batch_search` decides a batch of candidates in waves. On
the workers, `waves` runs one wave, by narrowing, `shipping` or `fetching`.
"""
