"""The folder of bulletins: one folder for each month, and a page that lists them."""

import json
import re
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import pandas as pd
from filelock import FileLock

from lmap.core.feedback import warn
from lmap.core.language import Words, capital
from lmap.core.windows import month_number
from lmap.errors import LmapError
from lmap.output.manifest import RUN_FILE
from lmap.output.tables import unguard
from lmap.publish.report.blocks import Cell, Contents, Section, TextTable

ISSUE_FILE = "bulletin.json"
FORMAT_VERSION = 1
_PAGE = "index.html"
_LOCK = ".lmap-list-lock"
_MONTH = re.compile(r"\d{4}-\d\d")


@dataclass(frozen=True)
class Issue:
    """What bulletin.json says of one month. `gauges` and `expected` are None for a cube."""

    month: str
    title: str
    headline: str
    calibration: tuple[int, int]
    provisional: bool
    gauges: int | None
    expected: int | None

    @property
    def number(self) -> int:
        """Its month, counted from January of year 0."""
        return month_number(self.month)

    def save(self, folder: Path) -> None:
        entries = {"format": "lmap-bulletin", "format_version": FORMAT_VERSION, **asdict(self)}
        (folder / ISSUE_FILE).write_text(json.dumps(entries, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "Issue | None":
        try:
            entries = json.loads(path.read_bytes())
            if entries["format_version"] > FORMAT_VERSION:
                raise LmapError(f"{path} is from a newer lmap. Upgrade lmap.")
            first, last = map(int, entries["calibration"])
            values = {field.name: entries[field.name] for field in fields(cls)}
            return replace(cls(**values), calibration=(first, last), month=path.parent.name)
        except LmapError:
            raise
        except (ValueError, KeyError, TypeError):
            warn(f"{path} is damaged, so that month is not listed. Run it again.")
            return None


@dataclass(frozen=True)
class Archive:
    """Without a `folder` it holds nothing."""

    folder: Path | None

    def check(self) -> None:
        """Before any work: its page must not take the place of somebody else's."""
        if self.folder is None:
            return
        if self.folder.exists() and not self.folder.is_dir():
            raise LmapError(f"--out {self.folder} is a file. It must name a folder.")
        if (self.folder / RUN_FILE).exists():
            raise LmapError(
                f"{self.folder} holds the output of another run. Give the bulletins a folder of "
                "their own, in which each month gets one."
            )
        page = self.folder / _PAGE
        if page.exists() and b'<section id="bulletins">' not in page.read_bytes():
            raise LmapError(f"lmap did not write {page}. Move it, or choose another --out.")

    def issues(self) -> list[Issue]:
        """The latest first."""
        paths = sorted(self.folder.glob(f"*/{ISSUE_FILE}"), reverse=True) if self.folder else []
        issues = (Issue.load(path) for path in paths if _MONTH.fullmatch(path.parent.name))
        return [issue for issue in issues if issue]

    def rain(self, issue: Issue) -> pd.Series | None:
        """Each gauge's rain of that month, as its bulletin had it."""
        assert self.folder is not None
        path = self.folder / issue.month / "tables" / "gauges.csv"
        try:
            table = pd.read_csv(
                path,
                dtype={"station": str, "precipitation": float},
                keep_default_na=False,
                na_values={"precipitation": [""]},
                usecols=["station", "precipitation"],
            )
        except (OSError, ValueError):
            return None
        table = table.drop_duplicates("station")
        return table["precipitation"].set_axis(table["station"].map(unguard))

    def _row(self, issue: Issue, say: Words) -> list[str | Cell]:
        assert self.folder is not None

        def linked(text: str, name: str) -> Cell | None:
            assert self.folder is not None
            exists = (self.folder / issue.month / name).exists()
            return Cell(text, link=f"{issue.month}/{name}") if exists else None

        month = capital(say.date(issue.number))
        gauges = "" if issue.gauges is None else f"{issue.gauges}/{issue.expected}"
        if issue.provisional:
            gauges += f" ({say('provisional')})"
        return [
            linked(month, _PAGE) or month,
            issue.headline,
            gauges,
            linked("PDF", "bulletin.pdf") or "",
            linked("CSV", "tables/status.csv") or "",
        ]

    def write_page(self, say: Words) -> None:
        """Whole or not at all, and by one run at a time."""
        from lmap.publish.report.page import write_page

        assert self.folder is not None
        with FileLock(self.folder / _LOCK):
            issues = self.issues()
            heads = [*say("Month|Situation|Gauges").split("|"), "", ""]
            table = TextTable("", heads, [self._row(issue, say) for issue in issues], 2)
            section = Section("bulletins", say("All months"), [table])
            draft = self.folder / f"{_PAGE}.part"
            write_page(draft, Contents(issues[0].title, "", say.language, [section]), {}, {})
            draft.replace(self.folder / _PAGE)
