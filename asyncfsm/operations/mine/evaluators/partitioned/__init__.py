"""Mining a graph that is spread over the workers, after pegi (Zhao et al., 2016).

On the coordinator, `spool` splits the file, `partitions` keeps each part loaded on a worker,
`growth` proposes patterns and `mining` reports them. On the workers, `site` runs `batch`, which
decides many patterns at once in supersteps over `domains`, by `shipping` and `fetching`.
"""
