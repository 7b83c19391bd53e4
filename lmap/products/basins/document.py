"""The document of `lmap basins`, which has tables and charts but no maps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from lmap.core.language import Words
from lmap.core.quantities import typical_period
from lmap.publish.document import Document
from lmap.publish.report.blocks import Chart, Section
from lmap.results.windows import MOST_IN_FULL, WindowOutput
from lmap.settings.analysis import DroughtOptions

_MOST_ZONES = 4  # among the findings


@dataclass(frozen=True, eq=False)
class BasinsDocument(Document):
    windows: Sequence[WindowOutput]
    options: DroughtOptions
    is_from_scenario: bool = False

    name = "basins"

    def findings(self, say: Words) -> list[str]:
        """Of the largest zones, in the longest window."""
        output = max(self.windows, key=lambda output: output.window.duration)
        period = typical_period(self.options.return_periods)
        droughts = output.tables["basin_droughts"]
        droughts = droughts[droughts["return_period"] == period]
        largest = droughts.nlargest(_MOST_ZONES, "volume_hm3")
        lines = [
            say(
                "{zone}: its {n}-year drought is {deficit} below the mean ({low} to {high}).",
                zone=row["zone"],
                n=say.exact(period),
                deficit=say.percent(row["deficit"]),
                low=say.percent(row["deficit_lower"]),
                high=say.percent(row["deficit_upper"]),
            )
            for row in largest.to_dict("records")
        ]
        if output.folder:
            lines = [f"{say.window(output.window)}. {line}" for line in lines]
        if not lines:
            return [say("No zone has figures of its own.")]
        if self.is_from_scenario:
            lines.append(say("These figures are of today's climate, not of the changed one."))
        return lines

    @property
    def title(self) -> str:
        return getattr(self.run.settings, "title", None) or self.say("Drought atlas")

    @property
    def subtitle(self) -> str:
        return self.say("Each zone as a whole")

    @property
    def names(self) -> Iterable[str]:
        return list(self.windows[0].tables["basins"]["zone"])

    def sections(self, *, in_full: bool) -> Iterable[Section]:
        """Among several windows, each chart's name starts with its window's."""
        from lmap.products.basins.sections import BasinsReport, basin_sections  # needs matplotlib

        for output in self.windows:
            report = BasinsReport(output.tables, self.options, self.say)
            (section,) = basin_sections(report, charts=len(self.windows) <= MOST_IN_FULL)
            blocks = [
                replace(block, name=f"{output.folder}_{block.name}")
                if output.folder and isinstance(block, Chart)
                else block
                for block in section.blocks
            ]
            yield Section(f"basins-{output.window.name}", self.say.window(output.window), blocks)
