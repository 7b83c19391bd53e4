"""The plugins' words in the user's language, from the translations that their description holds."""

from __future__ import annotations

from collections.abc import Mapping

_translations: dict[str, str] = {}


def speak(translations: Mapping[str, str]) -> None:
    """Use these from now on. Each key is the English."""
    _translations.clear()
    _translations.update(translations)


def say(english: str, /, **values: object) -> str:
    text = _translations.get(english, english)
    return text.format(**values) if values else text
