"""A customer's ids are stored as `NAME/id`, so that they cannot meet anyone else's. It sees them bare."""

from collections.abc import Callable


class Ids:
    """Of one kind: tasks, series or events. `is_own` tells whether a stored id exists and is the customer's."""

    def __init__(self, customer: str, is_own: Callable[[str], bool] = lambda _: False) -> None:
        self._prefix, self._is_own = customer + "/", is_own

    def is_chosen(self, stored: str) -> bool:
        """Whether it has the form of an id that the customer chose."""
        return stored.startswith(self._prefix)

    def stored(self, seen: str) -> str:
        """What an operator made for the customer keeps its id. Any other id leads into the customer's own range."""
        chosen = self._prefix + seen
        given = (one for one in (seen, seen.removeprefix("/")) if not self.is_chosen(one))
        return next(filter(self._is_own, (chosen, *given)), chosen)

    def seen(self, stored: str) -> str:
        """An operator's id that the customer has also chosen is told apart by a leading slash."""
        if self.is_chosen(stored):
            return stored.removeprefix(self._prefix)
        return "/" + stored if self._is_own(self._prefix + stored) else stored
