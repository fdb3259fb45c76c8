"""A cache for functions of labels, which a server's clients cannot fill with long ones."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_LONG_LABEL = 500


def label_cache(
    size: int, labels_in: Callable[..., Any] = lambda *arguments: arguments
) -> Callable[[Function], Function]:
    """Like `lru_cache`, but a call with a long label first empties it, so it holds only one such.

    `labels_in` finds the labels in the arguments. Only a miss pays for the check.
    """

    def decorate(function: Function) -> Function:
        @lru_cache(maxsize=size)
        @wraps(function)
        def cached(*arguments: Any, **keywords: Any) -> Any:
            for label in labels_in(*arguments, *keywords.values()):
                if isinstance(label, str) and len(label) > _LONG_LABEL:
                    cached.cache_clear()
            return function(*arguments, **keywords)

        return cast(Function, cached)

    return decorate
