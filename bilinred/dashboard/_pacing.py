"""When a move is taken up, and when an unfinished picture is worth drawing."""

import math

_REDRAW_SECONDS = 0.3
_CROWDED_SECONDS = 1.0
_REST_SECONDS = 0.15


class Pacing:
    """Pictures follow a dragged slider one after another, and grow at an interval.

    Both take time from other visitors. A crowded server therefore waits until the slider rests,
    and holds an unfinished picture back until most have been overtaken by the finished one.
    """

    def __init__(self) -> None:
        self._drawn = True  # whether the move taken up last has had a picture
        self._touched = self._next = -math.inf
        self._waiting_since: float | None = -math.inf

    def touched(self, now: float) -> None:
        self._touched = now

    def rest(self, now: float, crowded: bool) -> float:
        """Return how long to wait for the controls to rest, before doing anything."""
        return self._touched + _REST_SECONDS - now if crowded else 0.0

    def take_up(self, now: float, crowded: bool) -> bool:
        """Begin a new move, unless the last one is still owed a picture."""
        if not (self._drawn or crowded):
            return False
        self._drawn, self._next, self._waiting_since = False, now + _REDRAW_SECONDS, now
        return True

    def delay(self, now: float, has_values: bool, crowded: bool) -> float:
        """Return how long an unfinished picture should wait; `has_values` if it is not empty."""
        if self._waiting_since is None:
            self._waiting_since = now
        if crowded:
            return self._waiting_since + _CROWDED_SECONDS - now
        return 0.0 if has_values and not self._drawn else self._next - now

    def drew(self, now: float) -> None:
        self._drawn, self._next, self._waiting_since = True, now + _REDRAW_SECONDS, None
