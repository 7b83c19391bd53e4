"""The gettext catalogues in lmap/locales: a LANGUAGE.po for each language but English.

They are read as they are, so nothing needs compiling. To bring them up to date with the code, or
to start one for a new language:

    python -m lmap.core.catalogues [LANGUAGE]
"""

import ast
import io
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from lmap.errors import LmapError

if TYPE_CHECKING:
    from babel.messages import Catalog

Key = tuple[str, str]  # a context, which is mostly empty, and the English
SOURCE = Path(__file__).parents[1]
FOLDER = SOURCE / "locales"
ENGLISH = "en"
# The calls that mark a phrase, and how many of their arguments make its key.
_MARKERS = {"say": 1, "phrase": 1, "within": 2}


def languages() -> list[str]:
    return [ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po") if path.stem != ENGLISH)]


def _read(path: Path) -> "Catalog":
    from babel.messages.pofile import PoFileError, read_po  # English does without this import

    try:
        text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        return read_po(io.BytesIO(text), abort_invalid=True)
    except (PoFileError, ValueError, LookupError) as error:
        raise LmapError(f"{path} is not a gettext catalogue in UTF-8: {error}.") from None


def _slots(text: str) -> tuple[set[str], int] | None:
    """What a translation must keep: the names in braces, and the bars that divide a list."""
    try:
        parts = list(Formatter().parse(text))
    except ValueError:
        return None
    return {f"{name}:{form}" for _, name, form, _ in parts if name is not None}, text.count("|")


@cache
def _translations(path: Path) -> dict[Key, str]:
    found = {}
    for message in _read(path):
        english, own = str(message.id), str(message.string or "")
        if not english or not own or message.fuzzy:
            continue
        if _slots(own) != _slots(english):
            raise LmapError(
                f"{path}, line {message.lineno}: {own!r} must have the same names in braces, and "
                f"as many bars, as {english!r}. Correct the translation."
            )
        found[message.context or "", english] = own
    return found


def translations(language: str) -> dict[Key, str]:
    """What is missing here, or marked as fuzzy, stays in English."""
    return {} if language == ENGLISH else _translations(FOLDER / f"{language}.po")


def _dialog_texts(name: str, call: ast.Call) -> list[ast.expr]:
    """What the plugins' dialogs show first of a declared command, argument or main option."""
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if name == "Command" and "title" in keywords:
        return [*call.args[:1], keywords["title"]]
    if name == "Argument":
        return call.args[2:4]
    if name == "option" and isinstance(main := keywords.get("main"), ast.Tuple):
        return [*call.args[2:3], main.elts[1]]
    return []


def _calls(path: Path) -> Iterator[tuple[str, list[object]]]:
    """The name and the constant arguments of each call in a module or a template."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call):
                name = getattr(node.func, "id", getattr(node.func, "attr", ""))
                yield name, [a.value if isinstance(a, ast.Constant) else None for a in node.args]
                for shown in _dialog_texts(name, node):
                    if isinstance(shown, ast.Constant):
                        yield "phrase", [shown.value]
        return
    from jinja2 import Environment, nodes

    for call in Environment().parse(text).find_all(nodes.Call):
        name = getattr(call.node, "name", getattr(call.node, "attr", ""))
        yield name, [a.value if isinstance(a, nodes.Const) else None for a in call.args]


def phrases(source: Path = SOURCE) -> set[Key]:
    """Every phrase that the code marks."""
    found = set()
    for path in [*source.rglob("*.py"), *source.rglob("*.html")]:
        for name, arguments in _calls(path):
            texts = [text for text in arguments if isinstance(text, str)]
            if len(texts) == len(arguments) == _MARKERS.get(name):
                found.add((texts[0] if texts[1:] else "", texts[-1]))
    return found


def updated(language: str, keys: set[Key]) -> bytes:
    """The catalogue with just these phrases. Sorted and without places or dates, it merges well."""
    from babel.messages import Catalog
    from babel.messages.pofile import write_po

    path, fresh, file = FOLDER / f"{language}.po", Catalog(), io.BytesIO()
    old = _read(path) if path.exists() else Catalog(header_comment="# lmap")
    for context, english in sorted(keys, key=lambda key: key[::-1]):
        known = old.get(english, context or None)
        message = fresh.add(english, known.string if known else "", context=context or None)
        message.flags = {"fuzzy"} if known and known.fuzzy else set()
        message.user_comments = known.user_comments if known else []
    write_po(file, fresh, width=100, omit_header=True)
    header = (
        f'{old.header_comment}\nmsgid ""\nmsgstr ""\n"Language: {language}\\n"\n'
        '"Content-Type: text/plain; charset=utf-8\\n"\n\n'
    )
    return header.encode() + file.getvalue().rstrip() + b"\n"


def update(*new: str) -> str:
    """Rewrite every catalogue, start those of `new` languages, and say what is left to do."""
    keys, lines = phrases(), []
    for language in dict.fromkeys([*languages()[1:], *new]):
        path = FOLDER / f"{language}.po"
        path.write_bytes(updated(language, keys))
        _translations.cache_clear()
        left = len(keys - translations(language).keys())
        lines.append(f"{path}: {left} of {len(keys)} phrases are left to translate.\n")
    return "".join(lines)


if __name__ == "__main__":
    sys.stdout.write(update(*sys.argv[1:]))
