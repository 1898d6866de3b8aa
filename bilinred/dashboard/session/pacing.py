"""Throttling: when to start computing for a new setting, and when to draw a partial result."""

import math

# The time between partial results: a browser needs most of it to paint one.
_REDRAW_SECONDS = 0.3
# A move's first partial result waits this long. A quick move is complete by then, and painting
# the part would only delay the whole.
_FIRST_SECONDS = 0.18
# The time between partial results on a crowded server, where most quick moves finish within it.
# Drawing sooner would double the server's work just when it is behind. The browser dims old plots.
_CROWDED_SECONDS = 2.5
# A slider that has not moved for this long counts as resting; a drag sends values more often.
_REST_SECONDS = 0.15
# The time between turns at working ahead, within which a browser paints a move.
_TURN_SECONDS = 0.15


class Pacing:
    """Throttles the redraws while a slider is dragged or a result is still arriving.

    Each redraw takes time from other visitors. A crowded server therefore waits until the slider
    rests, and delays a partial result so long that the finished one usually replaces it.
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

    def take_up(self, now: float, at_once: bool) -> bool:
        """Begin a new move, if the last one has had a picture or is to be left `at_once`."""
        if not (self._drawn or at_once):
            return False
        self._drawn, self._next, self._waiting_since = False, now + _REDRAW_SECONDS, now
        return True

    def delay(self, now: float, has_values: bool, crowded: bool) -> float:
        """Return how long an unfinished picture should wait; `has_values` if it is not empty."""
        if self._waiting_since is None:
            self._waiting_since = now
        if crowded:
            return self._waiting_since + _CROWDED_SECONDS - now
        if has_values and not self._drawn:
            return self._waiting_since + _FIRST_SECONDS - now
        return self._next - now

    def drew(self, now: float) -> None:
        self._drawn, self._next, self._waiting_since = True, now + _REDRAW_SECONDS, None


class Turns:
    """Spaces out all pages' work ahead, so that a class costs the server no more than one page."""

    def __init__(self) -> None:
        self._last = -math.inf

    def wait(self, now: float) -> float:
        """Book the next turn, and return the time until it."""
        self._last = max(self._last, now) + _TURN_SECONDS
        return self._last - now
