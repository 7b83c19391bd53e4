"""Sentences, numbers and names as the reader's language writes them.

The code holds the English. `say("...")` translates it, and `phrase("...")` marks one that is said
later. The translations are in the catalogues: see catalogues.py.
"""

from dataclasses import dataclass
from math import isfinite
from typing import TYPE_CHECKING

from lmap.core.catalogues import ENGLISH, translations

if TYPE_CHECKING:
    from lmap.core.windows import Window


def phrase(english: str) -> str:
    """Mark words for the catalogues, where the language is not yet known."""
    return english


NO_VALUE = "\N{EN DASH}"
_MONTHS = phrase(
    "January|February|March|April|May|June|July|August|September|October|November|December"
)
_NAMES = {
    "regression": phrase("regression"),
    "kriging": phrase("kriging"),
    "regional": phrase("regional"),
    "regression-kriging": phrase("regression-kriging"),
    "gls-kriging": phrase("GLS kriging"),
    "quantile-kriging": phrase("quantile kriging"),
    "pooling": phrase("pooling of neighbouring cells"),
    "given": phrase("given ratios"),
    "gaucho": phrase("Gaucho"),
    "kappa": phrase("kappa"),
    "wakeby": phrase("Wakeby"),
    **{name: name.upper() for name in ("glo", "gev", "gno", "pe3", "gpa")},
    "by-region": phrase("one for each region"),
    "homogeneous": phrase("homogeneous"),
    "possibly heterogeneous": phrase("possibly heterogeneous"),
    "heterogeneous": phrase("heterogeneous"),
    "untested": phrase("untested"),
    "l_cv": phrase("L-CV"),
    "l_skew": phrase("L-skewness"),
    "l_kurt": phrase("L-kurtosis"),
    "t5": phrase("L-moment ratio 5"),
    "zero_probability": phrase("Probability of no rain"),
    "deficit_T20": phrase("20-year deficit"),
    "spherical": phrase("spherical"),
    "exponential": phrase("exponential"),
    "gaussian": phrase("Gaussian"),
    "linear": phrase("linear"),
    "power": phrase("power"),
}


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Words:
    """Call it with a phrase in English, and the values for its braces.

    >>> say = Words("es")
    >>> say("{n} years", n=say.number(12345.67, 1))
    '12\\xa0345,7 años'
    """

    language: str = ENGLISH

    def __call__(self, english: str, /, **values: object) -> str:
        return self.within("", english, **values)

    def within(self, context: str, english: str, /, **values: object) -> str:
        """For English that is translated in another way here than elsewhere."""
        text = translations(self.language).get((context, english), english)
        return text.format(**values) if values else text

    def decimals(self, text: str) -> str:
        """`text` with the language's decimal sign in place of each point."""
        return text.replace(".", self.within("decimal sign", "."))

    def exact(self, value: float) -> str:
        """A number for a title or a legend: unrounded, and with no sign between thousands."""
        return self.decimals(f"{value:.8g}")

    def number(self, value: float, decimals: int | None = 0) -> str:
        """With `decimals` None, as few as the value needs."""
        if not isfinite(value):
            return NO_VALUE
        text = f"{value:z,.6g}" if decimals is None else f"{value:z,.{decimals}f}"
        if abs(value) < 10_000:
            text = text.replace(",", "")
        return self.within("thousands sign", ",").join(map(self.decimals, text.split(",")))

    def percent(self, value: float, decimals: int | None = 0) -> str:
        return self.number(value, decimals) + self(phrase("%")) * isfinite(value)

    def share(self, part: float, whole: float) -> str:
        """A part that is neither nothing nor all is never rounded to either.

        >>> Words().share(1, 5000), Words().share(1, 40), Words().share(4999, 5000)
        ('<0.1%', '2.5%', '>99%')
        """
        value = 100 * part / whole
        if 0 < value < 0.1:
            return "<" + self.percent(0.1, 1)
        return ">" + self.percent(99) if 99 < value < 100 else self.percent(value, int(value < 10))

    def name(self, key: str) -> str:
        """Of a method, family, verdict or quantity."""
        return self(_NAMES[key]) if key in _NAMES else key

    def month(self, month: int) -> str:
        return self(_MONTHS).split("|")[(month - 1) % 12]

    def month_of(self, year: int, month: int) -> str:
        """
        >>> Words().month_of(2012, 3)
        'March 2012'
        """
        return self(phrase("{month} {year}"), month=self.month(month), year=year)

    def date(self, month: int) -> str:
        """Of a month that is counted from January of year 0."""
        return self.month_of(month // 12, month % 12 + 1)

    def span(self, first: int, last: int) -> str:
        """From one month to another, both counted from January of year 0.

        >>> Words().span(12 * 2011 + 9, 12 * 2012 + 2), Words().span(12 * 2012, 12 * 2012 + 2)
        ('October 2011 to March 2012', 'January to March 2012')
        """
        if first == last:
            return self.date(last)
        start = self.month(first % 12 + 1) if first // 12 == last // 12 else self.date(first)
        return self(
            phrase("{first_month} to {last_month}"), first_month=start, last_month=self.date(last)
        )

    def months(self, duration: int) -> str:
        if duration == 1:
            return self(phrase("1 month"))
        return self(phrase("{n} months"), n=duration)

    def window(self, window: "Window") -> str:
        """
        >>> from lmap.core.windows import Window
        >>> Words().window(Window(3, 5))
        '3 months from May'
        """
        if (window.duration, window.start_month) == (12, 1):
            return self(phrase("Calendar years"))
        months, start = self.months(window.duration), self.month(window.start_month)
        return self(phrase("{months} from {start}"), months=months, start=start)

    def years(self, period: float) -> str:
        return self(phrase("{n} years"), n=self.number(period, None))

    def return_period(self, years: float, cap: float) -> str:
        """
        >>> Words().return_period(1000, 1000), Words().return_period(4.26, 1000)
        ('1000 or more', '4.3')
        """
        if years >= cap:
            return self(phrase("{n} or more"), n=self.number(cap, None))
        return self.number(years, int(years < 9.95))

    def return_period_band(self, years: float, low: float, high: float, cap: float) -> str:
        """The band does not repeat that its ends, too, are at the `cap` or beyond.

        >>> [Words().return_period_band(*n, 1000) for n in [(1e3, 1e3, 1e3), (1e3, 320, 1e3)]]
        ['1000 or more', '1000 or more (from 320)']
        """
        value, lower, upper = (self.return_period(n, cap) for n in (years, low, high))
        if low >= cap or not isfinite(low + high):
            return value
        if years >= cap:
            return self(phrase("{value} (from {low})"), value=value, low=lower)
        return self(phrase("{value} ({low} to {high})"), value=value, low=lower, high=upper)
