"""What a run makes for each window, and what its function returns."""

from lmap.results.result import Result, result_of

__all__ = ["Result", "result_of"]
