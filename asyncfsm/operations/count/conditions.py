"""What a motif can demand of a pair of its vertices, as the bits of one integer.

`motif.conditions[u][v]` holds the bits that v must satisfy, seen from u. Checkpoints store these
integers, so the values must not change.
"""

BELOW = 1  # v has a lower number than u
ABOVE = 2  # v has a higher number than u
SAME = 4  # v has the label of u
DIFFERENT = 8  # v has another label
DISTINCT = 16  # v is another vertex
MOST_VIEWS = 256
_FIRST_VIEW_BIT = 5  # From here on, each view (see views.py) has two bits.


def has(view: int) -> int:
    """v is a neighbour of u in this view."""
    return 1 << _FIRST_VIEW_BIT + 2 * view


def lacks(view: int) -> int:
    return has(view) << 1


EDGE, NO_EDGE = has(0), lacks(0)  # View 0 holds every edge, either way round.
HAS = sum(map(has, range(MOST_VIEWS)))  # the mask of all `has` bits
LACKS = HAS << 1
