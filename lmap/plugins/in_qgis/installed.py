"""The lmap that the plugin runs, the setting that names another, and the plugin's language."""

from __future__ import annotations

import json
import re
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtGui import QIcon

from ..engine import Engine, not_roaming
from ..runner import BUNDLE, Description, Lmap
from ..words import speak

_HERE = Path(__file__).parent
DESCRIPTION: Description = json.loads((_HERE.parent / "description.json").read_bytes())
SETTING = "LMAP_PYTHON"
_REMEDY = "name the Python that has it under Settings > Options > Processing > Providers > lmap"


def _language() -> str:
    """That of QGIS if lmap has it, as it has pt for pt_BR. Otherwise it is English."""
    locale = QgsApplication.instance().translation() or QgsApplication.locale()
    names = (locale, re.split("[_-]", locale)[0])
    return next((name for name in names if name in DESCRIPTION["translations"]), "en")


LANGUAGE = _language()
speak(DESCRIPTION["translations"].get(LANGUAGE, {}))


def icon() -> QIcon:
    return QIcon(str(_HERE / "icon.svg"))


def _setting() -> str:
    return str(QgsSettings().value(f"Processing/Configuration/{SETTING}", "") or "").strip()


def carried_engine() -> Engine | None:
    """None in a plugin that `lmap plugin` wrote, which runs the lmap that wrote it."""
    if DESCRIPTION["installation"]["python"]:
        return None
    profile = Path(QgsApplication.qgisSettingsDirPath()).absolute()
    return Engine(_HERE.parent / BUNDLE, not_roaming(profile) / "lmap")


def missing_engine() -> Engine | None:
    """The engine, if it must be installed or upgraded before lmap can run."""
    engine = None if _setting() else carried_engine()
    return engine if engine and engine.installation() is None else None


def start_lmap() -> Lmap:
    description = DESCRIPTION.copy()
    engine = None if _setting() else carried_engine()
    if engine:
        description["installation"] = engine.installed()
    return Lmap(description, _setting(), _REMEDY)
