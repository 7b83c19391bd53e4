"""The Processing provider, with an algorithm for each tool of the description."""

from __future__ import annotations

from contextlib import closing, suppress
from functools import partial
from html import escape
from typing import Any

from qgis import utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingProvider,
)
from qgis.PyQt.QtCore import QUrl

from ..engine import Engine, Installer
from ..runner import (
    Cancelled,
    Event,
    Failure,
    Tool,
    command_line,
    further_folders,
    output_paths,
    report_of,
    written,
)
from ..words import say
from .inputs import LAYER_KINDS, value_of
from .installed import DESCRIPTION, SETTING, carried_engine, icon, missing_engine, start_lmap
from .installing import may_install, proxy_variables
from .loading import MOST_WINDOWS, load, on_main_thread, released
from .parameters import ADVANCED, as_in_qgis, parameter

_LOAD, _REPORT = "LOAD", "REPORT"


class _Listener:
    """Shows lmap's events in the dialog."""

    def __init__(self, feedback: Any) -> None:
        self._feedback, self._stage, self.warnings = feedback, "", 0

    def __call__(self, event: Event) -> None:
        if event["event"] == "progress":
            self._feedback.setProgress(event["percent"])
            if event["stage"] != self._stage:
                self._stage = event["stage"]
                self._feedback.setProgressText(self._stage)
        elif event["event"] == "warning":
            self.warnings += 1
            self._feedback.pushWarning(event["text"])
        elif event["event"] in ("note", "caveat", "answer") and event["text"]:
            self._feedback.pushInfo(event["text"])
        elif event.get("text"):
            self._feedback.pushDebugInfo(event["text"])


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self._tool = tool
        self._values: dict[str, Any] = {}
        self._failure: Failure | None = None
        self._to_install: Engine | None = None
        self._proxy: dict[str, str] = {}

    def createInstance(self) -> Algorithm:
        return Algorithm(self._tool)

    def name(self) -> str:
        return self._tool["name"]

    def displayName(self) -> str:
        return self._tool["title"]

    def icon(self) -> Any:
        return icon()

    def shortDescription(self) -> str:
        return self._tool["summary"]

    def shortHelpString(self) -> str:
        main = {field["help"]: field for field in self._tool["fields"][::-1] if not field["group"]}
        parts = [f"<b>{escape(f['label'])}</b><br>{escape(text)}" for text, f in main.items()]
        last = say("The advanced parameters can stay as they are. Point at one to see its help.")
        return "\n".join([escape(self._tool["summary"]), *parts[::-1], last])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self._tool["fields"]:
            self.addParameter(parameter(field))
        loading = QgsProcessingParameterBoolean(
            _LOAD, say("Load the results into the project"), True
        )
        loading.setHelp("As one group, in place of that of an earlier run into the same place.")
        loading.setFlags(loading.flags() | ADVANCED)
        self.addParameter(loading)
        if any(field["name"] == "no_report" for field in self._tool["fields"]):
            self.addOutput(QgsProcessingOutputHtml(_REPORT, say("Report")))

    def validateInputCrs(self, parameters: Any, context: Any) -> bool:
        """lmap reprojects what it needs to."""
        return True

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        """Files and choices are left to lmap, which reads more than QGIS and says more."""
        for field in self._tool["fields"]:
            definition = self.parameterDefinition(field["name"].upper())
            value = parameters.get(definition.name())
            if field["kind"] in (*LAYER_KINDS, "text", "choice", "choices") and value:
                continue
            if value is None and (field["name"] == "out" or not field["required"]):
                continue
            if not definition.checkValueIsAcceptable(value, context):
                return False, say(
                    "{label}: the value is missing or is not valid.", label=field["label"]
                )
        return True, ""

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        """Layers are read here, in their own thread. An error raised here would be lost."""
        try:
            self._values = {
                field["name"]: value_of(field, self, parameters, context, feedback)
                for field in self._tool["fields"]
            }
        except Failure as failure:
            self._failure = failure
            return True
        engine = missing_engine()
        if engine and may_install(engine):
            self._to_install = engine
            self._proxy = proxy_variables()
        return True

    def _run(self, project: Any, listener: _Listener, feedback: Any) -> Event:
        if self._failure:
            raise self._failure
        words = command_line(self._tool, self._values)
        if self._to_install:
            Installer(self._to_install, listener, feedback.isCanceled, self._proxy).install()
        feedback.pushCommandInfo(" ".join(["lmap", *words]))
        outputs = output_paths(self._tool, self._values).values()
        with released(project, outputs), closing(start_lmap()) as lmap:
            return lmap.run(words, listener, feedback.isCanceled)

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        listener, project = _Listener(feedback), context.project()
        try:
            done = self._run(project, listener, feedback)
        except Cancelled:
            message = say("Cancelled. Earlier output is as it was.")
        except Failure as failure:
            message = str(failure)
        else:
            feedback.setProgress(100)
            outputs = output_paths(self._tool, self._values)
            if project is not None and self.parameterAsBoolean(parameters, _LOAD, context):
                results = [done, *further_folders(outputs)]
                on_main_thread(partial(self._show, project, results, listener.warnings))
                if len(written(done, ".qgz")) > MOST_WINDOWS:
                    feedback.pushInfo(f"Loaded {MOST_WINDOWS} windows. Each has its own project.")
            answer = {name.upper(): str(path) for name, path in outputs.items()}
            if isinstance(self.outputDefinition(_REPORT), QgsProcessingOutputHtml):
                answer[_REPORT] = report_of(done)
            return answer | {"OUT": done["out"]}
        raise QgsProcessingException(message)  # out here, so that no other error is chained to it

    def _show(self, project: Any, results: list[Event], warnings: int) -> None:
        for result in results:
            load(project, self._tool["title"], result)
        if utils.iface is not None:
            report = next(filter(None, map(report_of, results)), "")
            address = QUrl.fromLocalFile(report or results[0]["out"]).toEncoded().data().decode()
            link = say("Open the report") if report else say("Open the output")
            sentences = [say("Finished.")]
            if warnings:
                sentences.append(say("Warnings in the log: {n}.", n=warnings))
            sentences.append(f'<a href="{escape(address)}">{escape(link)}</a>')
            utils.iface.messageBar().pushMessage("lmap", " ".join(sentences), duration=0)


class Install(QgsProcessingAlgorithm):
    """To run it is to agree, so it also serves scripts and qgis_process."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine
        self._proxy: dict[str, str] = {}

    def createInstance(self) -> Install:
        return Install(self._engine)

    def name(self) -> str:
        return "install"

    def displayName(self) -> str:
        return say("Install or repair lmap")

    def icon(self) -> Any:
        return icon()

    def shortHelpString(self) -> str:
        return escape(self._engine.explanation())

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addOutput(QgsProcessingOutputFolder("OUT", "lmap"))

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self._proxy = proxy_variables()
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        installer = Installer(self._engine, _Listener(feedback), feedback.isCanceled, self._proxy)
        try:
            return {"OUT": installer.install(again=True)["path"]}
        except Cancelled:
            message = say("Cancelled. Nothing was changed.")
        except Failure as failure:
            message = str(failure)
        raise QgsProcessingException(message)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lmap"

    def name(self) -> str:
        return "lmap"

    def versionInfo(self) -> str:
        return DESCRIPTION["version"]

    def icon(self) -> Any:
        return icon()

    def load(self) -> bool:
        with suppress(ImportError):  # a script may run QGIS without the Processing plugin
            from processing.core.ProcessingConfig import ProcessingConfig, Setting

            label = "Python that has lmap (empty: the plugin's own)"
            ProcessingConfig.settingIcons[self.name()] = self.icon()
            ProcessingConfig.addSetting(Setting(self.name(), SETTING, label, ""))
            ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        with suppress(ImportError, KeyError):
            from processing.core.ProcessingConfig import ProcessingConfig

            ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for tool in DESCRIPTION["tools"]:
            self.addAlgorithm(Algorithm(as_in_qgis(tool)))
        if engine := carried_engine():
            self.addAlgorithm(Install(engine))
