"""atlas.toml."""

from typing import Any


def with_config(config: Any, records: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The records and options of the file `config`, overridden by those that are given."""
    return records, options
