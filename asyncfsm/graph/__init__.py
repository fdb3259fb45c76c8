"""The graph: readers, and the mapped file that all workers share."""
