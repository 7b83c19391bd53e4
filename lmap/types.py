"""The type names that all packages share."""

from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[Any]
Band: TypeAlias = tuple[Array, Array]  # its lower and its upper end
Tables: TypeAlias = dict[str, "pd.DataFrame"]  # by the name of their CSV files
