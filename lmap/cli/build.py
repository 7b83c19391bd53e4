"""Commands made from their settings, so that no option is described twice."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from lmap.cli.console import reporting
from lmap.settings.base import Settings, flag

EPILOG = (
    "A LIST takes commas (--return-periods 10,50); other values take spaces (--period 1981 2010)."
)


def _shown(default: Any) -> str:
    values = default if isinstance(default, tuple) else (default,)
    return ",".join(map(str, values))


def options_of(
    settings: type[Settings],
    *,
    required: Iterable[str] = (),
    defaults: Mapping[str, Any] | None = None,
) -> list[click.Parameter]:
    """An option that is not given reaches the library as None."""
    found: list[click.Parameter] = []
    for name, field in settings.model_fields.items():
        declared, text = settings.declared(name), field.description or ""
        if field.annotation is bool:
            found.append(click.Option([flag(name)], is_flag=True, default=None, help=text))
            continue
        own = {"default": defaults[name]} if defaults and name in defaults else {}
        if (default := own.get("default", field.default)) is not None:
            text += f"  [default: {_shown(default)}]"
        found.append(
            click.Option(
                [flag(name)],
                type=str,
                metavar=declared["metavar"],
                nargs=declared["nargs"],
                required=name in required,
                help=text,
                **own,
            )
        )
    return found


def records_argument(*, required: bool = True) -> click.Argument:
    return click.Argument(["records"], nargs=-1, required=required)


def build_command(
    name: str, run: Callable[..., object], parameters: list[click.Parameter]
) -> click.Command:
    """`run` gets the parameters as keywords, with notes, warnings and errors shown for it."""

    def callback(**given: Any) -> None:
        with reporting(quiet=bool(given.get("quiet"))):
            run(**given)

    return click.Command(name, params=parameters, callback=callback, epilog=EPILOG)
