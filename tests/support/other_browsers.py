"""Opening a file in Firefox and in WebKit, which Playwright drives only in builds of its own."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import httpx

from tests.support.servers import eventually
from tests.support.skips import unavailable

_WAIT_FOR_ELEMENTS = {"timeouts": {"implicit": 60_000}}
_FIREFOX_SETTINGS = {"marionette.port": 0, "network.dns.disabled": True}


@contextmanager
def _running(names, *arguments, **options):
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable(f"{names[0]} is not installed")
    with subprocess.Popen([path, *arguments], stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def text_in_firefox(url, selector, folder):
    """Through Marionette, whose messages are a length, a colon and JSON."""
    (folder / "user.js").write_text(
        "".join(f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in _FIREFOX_SETTINGS.items())
    )
    arguments = "--headless", "--marionette", "--no-remote", "--profile", folder
    port_file = folder / "MarionetteActivePort"
    with ExitStack() as stack:
        stack.enter_context(_running(("firefox-esr", "firefox"), *arguments))
        port = int(eventually(lambda: port_file.exists() and port_file.read_text()))
        connection = stack.enter_context(socket.create_connection(("127.0.0.1", port), 90))
        answers = stack.enter_context(connection.makefile("rb"))

        def receive():
            length = b"".join(iter(lambda: answers.read(1) or b":", b":"))
            return json.loads(answers.read(int(length)))

        def send(command, **parameters):
            message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
            connection.sendall(b"%d:%s" % (len(message), message))
            _, _, error, result = receive()
            assert error is None, error
            return result.get("value")

        receive()
        send("NewSession", **_WAIT_FOR_ELEMENTS)
        send("Navigate", url=url)
        [element] = send("FindElement", using="css selector", value=selector).values()
        return send("GetElementText", id=element)


def text_in_webkit(url, selector, folder):
    """Through WebDriver, on a screen of its own."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        screen = _running(("Xvfb",), "-displayfd", "1", "-nolisten", "tcp", stdout=subprocess.PIPE)
        display = stack.enter_context(screen).stdout.readline().decode().strip()
        env = os.environ | {"DISPLAY": f":{display}", "HOME": str(folder)}
        stack.enter_context(_running(("WebKitWebDriver",), f"--port={port}", env=env))
        driver = stack.enter_context(
            httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False)
        )

        def start():
            with suppress(httpx.ConnectError):
                wanted = {"capabilities": {"alwaysMatch": _WAIT_FOR_ELEMENTS}}
                return driver.post("/session", json=wanted).raise_for_status().json()["value"]

        session = f"/session/{eventually(start)['sessionId']}"
        stack.callback(driver.delete, session)
        driver.post(f"{session}/url", json={"url": url}).raise_for_status()
        found = driver.post(f"{session}/element", json={"using": "css selector", "value": selector})
        [element] = found.raise_for_status().json()["value"].values()
        return driver.get(f"{session}/element/{element}/text").json()["value"]
