"""The settings and sources, with which a report ends."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from lmap.core.language import Words
from lmap.output.run import Run, versions
from lmap.publish.report.blocks import Bullets, Paragraph, Passage, Section, TextTable
from lmap.settings.base import flag

_NO_EFFECT_ON_RESULTS = ("out", "overwrite", "quiet", "workers", "scheduler")
_MOST_FILES = 20


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _settings(run: Run, say: Words, idle: Sequence[str]) -> TextTable:
    """A file goes by its name alone, since the report travels further than its folders do."""
    options, rows = run.settings, []
    for name, value in options.plain().items():
        if value is None or value is False or name in (*_NO_EFFECT_ON_RESULTS, *idle):
            continue
        if options.declared(name)["path"] and isinstance(value, str):
            value = say("in memory") if "in memory>" in value else PurePath(value).name
        if not (name.startswith("infill_") and not getattr(options, "infill", False)):
            rows.append([flag(name), say("yes") if value is True else _shown(value)])
    heads = [say("Option"), say("Value")]
    return TextTable(f"lmap {run.command}", heads, rows, 2)


def _without_folders(run: Run, messages: Sequence[str]) -> list[str]:
    texts = list(messages)
    for path in run.input_files():
        if len(path.parts) > 1:
            texts = [text.replace(str(path), path.name) for text in texts]
    return texts


def colophon(run: Run, say: Words, messages: Sequence[str], idle: Sequence[str]) -> Section:
    """Without the `idle` options, which had no effect."""
    blocks: list[Passage] = [_settings(run, say, idle)]
    if messages:
        title = say("The run's warnings, as given")
        blocks += [
            Paragraph(title, "heading"),
            Bullets(_without_folders(run, messages), small=True),
        ]
    files = list(dict.fromkeys(path.name for path in run.input_files()))
    inputs = ", ".join(files[:_MOST_FILES] + ["…"] * (len(files) > _MOST_FILES))
    text = say(
        "Input files: {files}. Their checksums are in run.json. Software: {versions}.",
        files=inputs or say("none"),
        versions=", ".join(f"{name} {number}" for name, number in versions().items()),
    )
    blocks += [Paragraph(say("Sources"), "heading"), Paragraph(text, "note")]
    title = say("Settings and sources")
    return Section("settings", title, blocks)
