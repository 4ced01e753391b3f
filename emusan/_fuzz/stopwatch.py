"""Times a run, leaving out the work that only the first run to get somewhere has to do."""

from collections.abc import Callable
from time import monotonic

TICK = 0.004


class Stopwatch:
    """Works in ticks. One in which `novelty` changes was spent on analysis, and is not charged."""

    def __init__(self, novelty: Callable[[], int]) -> None:
        self.should_stop: Callable[[], bool] = lambda: False  # asked at each tick
        self.charged = self.uncharged = 0.0
        self._novelty = novelty
        self._limit = self._last_time = 0.0
        self._last_novelty = 0

    def start(self, limit: float) -> float:
        """Returns the time of the first tick."""
        self.charged = self.uncharged = 0.0
        self._limit, self._last_time, self._last_novelty = limit, monotonic(), self._novelty()
        return self._last_time + TICK

    def tick(self) -> float | None:
        """The time of the next tick, or None if the run is over."""
        now, novelty = monotonic(), self._novelty()
        if novelty == self._last_novelty:
            self.charged += now - self._last_time
        else:
            self.uncharged += now - self._last_time
        self._last_time, self._last_novelty = now, novelty
        return None if self.charged >= self._limit or self.should_stop() else monotonic() + TICK
