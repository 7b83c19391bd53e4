"""How options are declared and checked."""

import difflib
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
)
from pydantic.fields import FieldInfo

from lmap.core.feedback import warn
from lmap.core.paths import split_part
from lmap.errors import LmapError

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_MAIN_OPTIONS = 5
FOR_PICTURES = ("dpi", "map_formats")
# Options that users know by another name than their field's, which still works.
PUBLIC_NAMES = {"scales": "durations", "scale": "durations"}


class BadOption(LmapError):
    """The value of the option `name` breaks a rule. `problem` says which."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name, problem)
        self.name = name
        self.problem = problem

    def __str__(self) -> str:
        return f"{flag(self.name)} {self.problem}"


class Group(StrEnum):
    """The headings of options in --help, atlas.toml and the plugins' dialogs, in their order."""

    QUESTION = "Question"
    SOURCE = "Source of the model"
    INDEX = "Index"
    EVENTS = "Events"
    RECORDS = "Records"
    GRID = "Grid and layers"
    DROUGHTS = "Droughts"
    ANALYSIS = "Frequency analysis"
    SCREENING = "Screening"
    CUBES = "Gridded records"
    ZONES = "Zones"
    CLIMATE = "A changed climate"
    PUBLISHING = "Publishing"
    OTHER = "Other options"
    RUNNING = "Running"


def option(
    default: Any,
    metavar: str,
    help: str,
    *,
    nargs: int = 1,
    path: bool = False,
    group: Group | None = None,
    main: tuple[int, str] | None = None,
    **limits: Any,
) -> Any:
    """Declare an option. With `path`, its value may name an input file.

    Its `group` is that of its class, unless it is given. One of the few that a newcomer needs has
    `main`: its rank, 1 being the first, and its label in a dialog. A dialog offers a layer of the
    project where the `metavar` says RASTER or VECTOR.
    """
    extra: dict[str, Any] = {"metavar": metavar, "nargs": nargs, "path": path}
    extra |= {"group": group, "main": main}
    return Field(default, description=help, json_schema_extra=extra, **limits)


def flag(name: str) -> str:
    return "--" + PUBLIC_NAMES.get(name, name).replace("_", "-")


def spellings(name: str) -> list[str]:
    """An option's keywords, the usual one first."""
    return [PUBLIC_NAMES[name], name] if name in PUBLIC_NAMES else [name]


def as_list(value: Any) -> Any:
    """'5,10' and 5 as well as [5, 10]."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if isinstance(value, Iterable) else [value]


def _distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("give at least one value")
    return tuple(dict.fromkeys(values))


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _none_or_given(value: Any) -> Any:
    is_none = isinstance(value, str) and value.strip().lower() in ("none", "")
    return None if is_none else value


def _forward(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("the first year must not come after the last")
    return years


YearSpan = Annotated[tuple[int, int], AfterValidator(_forward)]
Many = Annotated[tuple[T, ...], BeforeValidator(as_list), AfterValidator(_distinct)]
Choice = Annotated[T, BeforeValidator(_lower)]
# The word none declines what an atlas would hand down.
OrNone = Annotated[T | None, BeforeValidator(_none_or_given)]


class Settings(BaseModel):
    """A checked set of options."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
        protected_namespaces=(),
    )
    group: ClassVar[Group] = Group.OTHER
    _inherited: frozenset[str] = PrivateAttr(frozenset())

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Self:
        """Check `options`, where None stands for the default."""
        options = dict(options)
        for name in PUBLIC_NAMES.keys() & cls.model_fields.keys():
            if (value := options.pop(PUBLIC_NAMES[name], None)) is not None:
                if options.get(name) is not None:
                    raise LmapError(f"{PUBLIC_NAMES[name]} and {name} are one option. Give one.")
                options[name] = value
        for name in options:
            if name not in cls.model_fields:
                close = difflib.get_close_matches(name, cls.model_fields, n=1)
                hint = f" Did you mean {close[0]!r}?" if close else ""
                raise LmapError(f"There is no option {name!r}.{hint}")
        try:
            return cls(**{name: value for name, value in options.items() if value is not None})
        except ValidationError as error:
            problem = error.errors()[0]
            rule = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
            if not problem["loc"]:
                raise LmapError(rule) from None
            value = _shown(problem["input"])
            raise BadOption(str(problem["loc"][0]), f"cannot be {value}: {rule}.") from None

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """These settings, with `defaults` for the options that were not given.

        An inherited option is never refused for having no effect, since nobody asked for it here.
        """
        fields = type(self).model_fields
        chosen = {name: getattr(self, name) for name in self.model_fields_set}
        inherited = {
            name: value
            for name, value in defaults.items()
            if name in fields and name not in chosen and plain(value) != plain(fields[name].default)
        }
        if chosen.get("no_report") or inherited.get("no_report"):
            inherited = {name: inherited[name] for name in inherited.keys() - FOR_PICTURES}
        declined = {name for name, value in chosen.items() if value is None}
        settings = type(self).parse(inherited | chosen).model_copy(update=dict.fromkeys(declined))
        return settings.marking_inherited({*self._inherited, *inherited})

    def marking_inherited(self, names: Iterable[str]) -> Self:
        marked = self.model_copy()
        marked._inherited = frozenset(names)
        return marked

    def is_given(self, name: str) -> bool:
        """Whether the user chose this option for this very command."""
        return name in self.model_fields_set and name not in self._inherited

    @classmethod
    def declared(cls, name: str) -> Mapping[str, Any]:
        """The `metavar`, `nargs`, `path`, `group` and `main` of an option."""
        extra = cls.model_fields[name].json_schema_extra
        assert isinstance(extra, dict)
        owner: Any = next(c for c in cls.__mro__ if name in inspect.get_annotations(c))
        return {**extra, "group": extra["group"] or owner.group}

    @classmethod
    def grouped(cls) -> dict[Group, list[str]]:
        """The names of the options under each heading that has any."""
        groups: dict[Group, list[str]] = {group: [] for group in Group}
        for name in cls.model_fields:
            groups[cls.declared(name)["group"]].append(name)
        return {group: names for group, names in groups.items() if names}

    @classmethod
    def main_options(cls, required: Iterable[str] = ()) -> list[str]:
        """The few that a newcomer needs, in order."""
        ranks = {name: main[0] for name in cls.model_fields if (main := cls.declared(name)["main"])}
        names = dict.fromkeys([*required, *sorted(ranks, key=ranks.__getitem__)])
        return list(names)[:_MAIN_OPTIONS]

    def input_files(self) -> list[Path]:
        values = [getattr(self, n) for n in type(self).model_fields if self.declared(n)["path"]]
        lists = (value if isinstance(value, list | tuple) else [value] for value in values)
        return existing_paths([value for values in lists for value in values])

    def plain(self) -> dict[str, Any]:
        """The settings as JSON can hold them."""
        return {name: plain(getattr(self, name)) for name in type(self).model_fields}


def _changed(settings: Settings, names: Iterable[str]) -> Iterator[str]:
    for name in filter(settings.is_given, names):
        value = getattr(settings, name)
        default = type(settings).model_fields[name].default
        is_plain = isinstance(value, str | int | float | tuple | None)
        if not is_plain or value != default:
            yield name


def refuse(settings: Settings, names: Iterable[str], why: str) -> None:
    """Stop if one of `names` is not at its default: an option with no effect is never ignored."""
    for name in _changed(settings, names):
        raise LmapError(f"{flag(name)} {why}. Leave it out.")


def report_unused(settings: Settings, names: Iterable[str], why: str) -> None:
    """The same as a warning, where the run is worth finishing without them."""
    if unused := [flag(name) for name in _changed(settings, names)]:
        warn(f"{', '.join(unused)} had no effect: {why}.")


def existing_paths(values: Iterable[Any]) -> list[Path]:
    """The files and folders among `values`, which may name a part, as in file.nc:pr."""
    texts = [os.fspath(value) for value in values if isinstance(value, str | os.PathLike)]
    paths = [split_part(text)[0] for text in texts if text]
    return [path for path in paths if os.path.exists(path)]  # noqa: PTH110 (never raises)


def plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return f"<{type(value).__name__} in memory>"


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value)) or "empty"
    return str(plain(value)) or "empty"


def _described(name: str, field: FieldInfo) -> str:
    if name in PUBLIC_NAMES:
        return f"{name}\n    The same as {PUBLIC_NAMES[name]}."
    default = "" if field.default is None else f" = {field.default!r}"
    text = textwrap.fill(
        field.description or "", 88, initial_indent="    ", subsequent_indent="    "
    )
    return f"{name}{default}\n{text}"


def takes(settings: type[Settings]) -> Callable[[F], F]:
    """Show a function's `**options` as real keywords in help() and in notebooks."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        fields = {
            key: one for name, one in settings.model_fields.items() for key in spellings(name)
        }
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for name, field in fields.items()
        ]
        function.__signature__ = signature.replace(parameters=own + keywords)  # type: ignore[attr-defined]
        lines = "\n".join(_described(name, field) for name, field in fields.items())
        function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions\n-------\n{lines}"
        return function

    return decorate
