"""A window: the months that are summed into one total each year."""

from dataclasses import dataclass
from math import ceil


@dataclass(frozen=True, order=True)
class Window:
    duration: int = 12
    start_month: int = 1

    @property
    def name(self) -> str:
        """
        >>> Window(3, 5).name
        '03m_from_05'
        """
        return f"{self.duration:02d}m_from_{self.start_month:02d}"

    @property
    def months(self) -> list[int]:
        """Its calendar months in order, counted from 0 and repeated beyond a year."""
        return [(self.start_month - 1 + step) % 12 for step in range(self.duration)]

    @property
    def span(self) -> int:
        """How many successive years' windows can share a month."""
        return ceil(self.duration / 12)

    @property
    def autocorrelation(self) -> tuple[float, ...]:
        """The share of its months that it has in common with the windows 1, 2, ... years on."""
        return tuple(1 - 12 * lag / self.duration for lag in range(1, self.span))

    def holds(self, other: "Window") -> bool:
        """Whether a shorter window, in some year, lies wholly inside this one."""
        offset = (other.start_month - self.start_month) % 12
        return other != self and offset + other.duration <= self.duration


YEAR = Window()
