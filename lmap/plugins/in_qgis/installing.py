"""What the installer needs of QGIS: the user's consent, and the proxy."""

from __future__ import annotations

from urllib.parse import quote, urlsplit

from qgis import utils
from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from ..engine import PYTHON_DOWNLOADS, Engine
from ..words import say
from .loading import on_main_thread


def may_install(engine: Engine) -> bool:
    """The user is asked once, and not again for an upgrade. Without a window nobody can agree."""
    if engine.record():
        return True
    if utils.iface is None:
        return False
    answers = []

    def ask() -> None:
        buttons = QMessageBox.StandardButton
        text = f"{engine.explanation()}\n\n{say('Install it now?')}"
        window = QApplication.activeWindow() or utils.iface.mainWindow()
        answer = QMessageBox.question(window, "lmap", text, buttons.Yes | buttons.No, buttons.Yes)
        answers.append(answer == buttons.Yes)

    on_main_thread(ask, patience=None)
    return any(answers)


def proxy_variables() -> dict[str, str]:
    """The proxy that QGIS would use to reach the internet, as pip reads it from its environment.

    A password goes there too, since other users can see a command line.
    """
    network = QgsNetworkAccessManager.instance()
    proxy = network.proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(PYTHON_DOWNLOADS)))[0]
    if not proxy.hostName():
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = ""
    if proxy.user():
        login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    host = proxy.hostName().rpartition("://")[2].rstrip("/")
    address = f"{scheme}://{login}{host}:{proxy.port()}"
    variables = {"http_proxy": address, "https_proxy": address}
    direct = [urlsplit(url).hostname or url for url in network.noProxyList() if url]
    if direct:
        variables["no_proxy"] = ",".join(direct)
    return variables | {name.upper(): value for name, value in variables.items()}
