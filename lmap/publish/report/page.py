"""A document as one web page that needs no other file and no network."""

import base64
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, Template

from lmap.core.language import Words
from lmap.publish.report.blocks import Contents

_SCRIPTS = ("shared", "plots", "plane", "painting", "place", "search", "viewer")


@cache
def _asset(name: str) -> str:
    return (
        files("lmap.publish.report")
        .joinpath("assets", *name.split("/"))
        .read_text(encoding="utf-8")
    )


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.from_string(_asset("page.html"), {"asset": _asset, "scripts": _SCRIPTS})


def write_page(
    path: Path, document: Contents, data: Mapping[str, Any], pictures: Mapping[str, bytes]
) -> None:
    """`data` is for the scripts, and `pictures` has the PNG of each chart to show, by name."""
    say = Words(document.language)
    text = _template().render(document=document, data=data, pictures=pictures, say=say)
    path.write_text(text, encoding="utf-8", errors="replace")
