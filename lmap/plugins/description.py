"""The tools and their dialogs, worked out from the commands' declarations."""

import sys
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from lmap.core import __version__
from lmap.core.catalogues import ENGLISH, languages, phrases
from lmap.core.language import Words, phrase
from lmap.plugins.runner import Description, Field, Installation, Tool
from lmap.settings.analysis import WindowOptions
from lmap.settings.base import Group, flag
from lmap.settings.registry import ATLAS, COMMANDS, CONFIG_HELP, Argument, Command

_FOR_THE_TERMINAL = ("quiet", "verbose")
# What a metavar says that an option takes.
_INPUTS = {"RASTER": "raster", "VECTOR": "shapes", "FILE": "table", "TABLE": "table"}
_INPUTS |= {"IMAGE": "file", "DIR": "folder"}
_OUTPUTS = {"DIR": "out_folder", "FILE": "out_file"}  # that file is a CSV
_PLACES = {"W S E N": "extent", "LON LAT": "point", "CRS": "crs"}
# A dialog has room for more than the first options of --help.
_ALSO_IN_FRONT = ("mean", "boundary", "zones", "start_months", "title", "language")
# The label and the help of those among them that declare no `main`.
_WORDS = {
    "start_months": (
        phrase("First month of each total"),
        phrase("1 is January. Choose a dry month, so that no rainy season is cut in two."),
    ),
    "title": (phrase("Title"), phrase("Title of the maps; it names the place if not given.")),
}
_OTHER_FORMS = {
    "COUNTRY": phrase("{label}, or a country"),
    "RASTER": phrase("{label}, or a raster"),
}


def _bare(annotation: Any) -> Any:
    """Without its validators, and without None as an alternative."""
    origin, parts = get_origin(annotation), get_args(annotation)
    others = [part for part in parts if part is not NoneType]
    if origin is Annotated or (origin in (Union, UnionType) and len(others) == 1):
        return _bare(others[0])
    return annotation


def _value_kind(info: FieldInfo, metavar: str) -> tuple[str, list[str]]:
    """The kind of a value that is no file, and its choices."""
    held = _bare(info.annotation)
    if get_origin(held) is tuple and get_origin(item := _bare(get_args(held)[0])) is Literal:
        return "choices", list(map(str, get_args(item)))
    if get_origin(held) is Literal:
        return "choice", list(map(str, get_args(held)))
    if held is str and "|" in metavar and metavar.islower():
        return "choice", metavar.split("|")
    plain = {bool: "flag", int: "integer", float: "number"}
    return _PLACES.get(metavar) or next((plain[t] for t in plain if held is t), "text"), []


def _input_kinds(metavar: str) -> dict[str, str]:
    """The kinds of value that an input file's option takes, each with its word in the metavar."""
    kinds: dict[str, str] = {}
    for word in metavar.split("|"):
        kinds.setdefault("file" if "." in word else _INPUTS.get(word, "text"), word)
    return kinds | {"raster": "RASTER"} if list(kinds) == ["text"] else kinds


def _takes_an_atlas(command: Command) -> bool:
    return any(argument.name == ATLAS.name for argument in command.arguments)


def _front_options(command: Command) -> list[str]:
    settings = command.settings
    names = settings.main_options(command.required)
    for name in _ALSO_IN_FRONT:
        if name == "start_months" and not issubclass(settings, WindowOptions):
            continue  # there it only picks among the windows of an atlas
        if name in settings.model_fields and (settings.declared(name)["main"] or name in _WORDS):
            names.append(name)
    return names


def _other_form(label: str, word: str, say: Words) -> str:
    if word in _OTHER_FORMS:
        return say(_OTHER_FORMS[word], label=label)
    if word.isupper():
        return say("{label}, or as {form}", label=label, form=word)
    return say("{label}, or the word {word}", label=label, word=word)


def _fields(command: Command, name: str, say: Words, *, main: bool) -> Iterator[Field]:
    """An option that takes a layer or a text, like --boundary, has a field for each."""
    info, declared = command.settings.model_fields[name], command.settings.declared(name)
    metavar, default = declared["metavar"], info.default
    kind, choices = _value_kind(info, metavar)
    others: list[tuple[str, str]] = []
    if declared["path"]:
        (kind, _), *others = _input_kinds(metavar).items()
    elif _bare(info.annotation) is Path:  # and it is no input
        kind = _OUTPUTS.get(metavar, "out_other")
    if isinstance(default, tuple):
        joint = "," if declared["nargs"] == 1 else " "
        default = list(default) if kind == "choices" else joint.join(map(str, default))
    text = info.description or ""
    if main:
        title = name.replace("_", " ").capitalize()
        if declared["main"]:
            title = declared["main"][1]
        elif name in _WORDS:
            title, text = _WORDS[name]
        label = f"{say(title)} ({flag(name)})"
        text = say(text)
        group = ""
    else:
        group = str(declared["group"])
        label = f"{group}: {flag(name)}"
    if kind == "text" and declared["nargs"] > 1:
        text += " " + say("Write it as {form}.", form=metavar)
    if _takes_an_atlas(command) and kind != "flag" and default is not None:
        # An atlas hands its own value down, so the dialog shows none, and passes on any.
        shown = ",".join(default) if isinstance(default, list) else default
        text += " " + say("If empty: as in the atlas, or else {default}.", default=shown)
        default = None
    field = _plain_field(name, flag(name), kind, label, text, group)
    field.update({"default": default, "choices": choices, "count": declared["nargs"]})
    field["required"] = name in command.required or name == "out"
    # Tools of a GIS replace their output, and lmap replaces only what it wrote itself.
    field["initial"] = True if name == "overwrite" else default
    yield field
    for kind, word in others:
        also = _other_form(label, word, say)
        yield _plain_field(f"{name}_{word.lower()}", flag(name), kind, also, text, group)


def _plain_field(name: str, flag: str, kind: str, label: str, help: str, group: str) -> Field:
    return Field(
        name=name,
        flag=flag,
        kind=kind,
        label=label,
        help=help,
        group=group,
        required=False,
        default=None,
        initial=None,
        choices=[],
        count=1,
    )


def _argument(command: Command, argument: Argument, say: Words) -> Field:
    kind = "records" if argument.many else _INPUTS.get(argument.metavar, "text")
    field = _plain_field(argument.name, "", kind, say(argument.label), say(argument.help), "")
    field["required"] = not (argument.optional or (argument.many and command.config))
    return field


def _tool(name: str, command: Command, say: Words) -> Tool:
    fields = [_argument(command, argument, say) for argument in command.arguments]
    first = _front_options(command)
    rest = [one for names in command.settings.grouped().values() for one in names]
    for option in dict.fromkeys([*first, *rest]):
        if option not in _FOR_THE_TERMINAL:
            fields += _fields(command, option, say, main=option in first)
    if command.config:
        label, group = f"{Group.RUNNING}: --config", str(Group.RUNNING)
        fields.append(_plain_field("config", "--config", "file", label, CONFIG_HELP, group))
    fields.sort(key=lambda field: (bool(field["group"]), field["name"] == "out"))
    return Tool(name=name, title=say(command.title), summary=say(command.summary), fields=fields)


def installation() -> Installation:
    """This Python, and lmap's folder if that is a clone, which Python may not find by itself."""
    root = Path(__file__).parents[2]
    is_installed = root.name in ("site-packages", "dist-packages")
    return Installation(python=sys.executable, path="" if is_installed else str(root), launcher="")


def _tools(language: str) -> list[Tool]:
    say = Words(language)
    return [_tool(name, command, say) for name, command in COMMANDS.items() if command.title]


def _texts(tools: list[Tool]) -> Iterator[str]:
    for tool in tools:
        yield tool["title"]
        yield tool["summary"]
        for field in tool["fields"]:
            yield field["label"]
            yield field["help"]


def describe() -> Description:
    """The tools in English, and for each other language their texts and the plugins' own."""
    tools = _tools(ENGLISH)
    own_phrases = sorted(english for _, english in phrases(Path(__file__).parent))
    translations = {}
    for language in languages()[1:]:
        pairs = [(english, Words(language)(english)) for english in own_phrases]
        pairs += zip(_texts(tools), _texts(_tools(language)), strict=True)
        translations[language] = {english: text for english, text in pairs if text != english}
    return Description(
        version=__version__, installation=installation(), tools=tools, translations=translations
    )
