"""Commands and their help, made from the declarations, so that no option is described twice."""

from collections.abc import Callable, Iterable
from typing import Any

import click

from lmap.settings.base import PUBLIC_NAMES, Group, flag
from lmap.settings.registry import ATLAS, Argument, Command

_START = "Start with these"
_LISTS = (
    "A LIST takes commas (--return-periods 10,50); other values take spaces (--period 1981 2010)."
)


def _shown(default: Any) -> str:
    values = default if isinstance(default, tuple) else (default,)
    return ",".join(map(str, values))


def _option(command: Command, name: str) -> click.Option:
    """An option that is not given reaches the library as None."""
    field, declared = command.settings.model_fields[name], command.settings.declared(name)
    text = field.description or ""
    if field.annotation is bool:
        flags = flag(name)
        if ATLAS in command.arguments and declared["group"] is Group.SCREENING:
            flags += f"/{flag('no_' + name)}"  # to decline what the atlas hands down
        return click.Option([flags], is_flag=True, default=None, help=text)
    own: dict[str, Any] = {"default": command.defaults[name]} if name in command.defaults else {}
    if (default := own.get("default", field.default)) is not None:
        text += f"  [default: {_shown(default)}]"
    return click.Option(
        [name, flag(name), *[f"--{name}"] * (name in PUBLIC_NAMES)],
        type=str,
        metavar=declared["metavar"],
        nargs=declared["nargs"],
        help=text,
        **own,
    )


def _argument(command: Command, argument: Argument) -> click.Argument:
    if argument.default is not None:
        return click.Argument([argument.name], metavar=argument.metavar, default=argument.default)
    return click.Argument(
        [argument.name],
        metavar=f"[{argument.metavar}]" if argument.optional else argument.metavar,
        nargs=-1 if argument.many else 1,
        required=not command.config,
    )


class DeclaredCommand(click.Command):
    """Its help starts with the few options that matter, groups the rest, and ends in examples.

    `extra` options are those of the terminal alone.
    """

    def __init__(
        self, name: str, command: Command, run: Callable[..., None], extra: Iterable[click.Option]
    ) -> None:
        arguments = [_argument(command, one) for one in command.arguments]
        options = [_option(command, one) for one in command.settings.model_fields]
        parameters: list[click.Parameter] = [*arguments, *options, *extra]
        super().__init__(name, callback=run, params=parameters, help=command.summary)
        self.declared = command

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        command = self.declared
        if command.arguments:
            with formatter.section("Arguments"):
                formatter.write_dl([(one.metavar, one.help) for one in command.arguments])
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        rows = {str(one.name): row for one in options if (row := one.get_help_record(ctx))}
        groups = command.settings.grouped()
        extra = [name for name in rows if name not in command.settings.model_fields]
        groups[Group.RUNNING] = groups.get(Group.RUNNING, []) + extra
        first = command.settings.main_options(command.required)
        for title, names in [(_START, first), *groups.items()]:
            if own := [rows.pop(name) for name in names if name in rows]:
                with formatter.section(title):
                    formatter.write_dl(own)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if any("LIST" in (one.metavar or "") for one in self.params):
            formatter.write_paragraph()
            formatter.write_text(_LISTS)
        with formatter.section("Examples"):
            for example in self.declared.examples:
                formatter.write(f"  lmap {self.name} {example}".rstrip() + "\n")
