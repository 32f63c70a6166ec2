"""Debian's Firefox, driven through Marionette, since Playwright needs a build of its own."""

import json
import socket
import subprocess

from tests.support.programs import clean_environment, eventually, free_port, require_program
from tests.support.registry import is_listening

# Anything but loopback goes to a proxy that is not there.
PREFERENCES = {
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.http_port": 9,
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.ssl_port": 9,
    "network.proxy.failover_direct": False,
    "network.proxy.allow_bypass": False,
    "network.dns.forceResolve": "127.0.0.1",
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "media.peerconnection.enabled": False,  # it would announce itself on the local network
}


class Firefox:
    def __init__(self, home):
        program, port = require_program("firefox-esr", "firefox"), free_port()
        preferences = PREFERENCES | {"marionette.port": port}
        lines = [f'user_pref("{key}", {json.dumps(value)});' for key, value in preferences.items()]
        (home / "user.js").write_text("\n".join(lines))
        self._process = subprocess.Popen(
            [program, "--headless", "--marionette", "--no-remote", "--profile", home],
            env=clean_environment(home),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        eventually(lambda: is_listening(port))
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self._stream = self._socket.makefile("rb")
        self._receive()  # its greeting
        self.ask("NewSession")
        self.ask("SetTimeouts", implicit=30_000)

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def ask(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._socket.sendall(b"%d:%s" % (len(message), message))
        _, _, error, result = self._receive()
        assert error is None, error["message"]
        return result.get("value") if isinstance(result, dict) else result

    def find(self, xpath):
        """It waits for the element."""
        [element] = self.ask("FindElement", using="xpath", value=xpath).values()
        return element

    def click(self, text):
        self.ask("ElementClick", id=self.find(f"//button[.='{text}']"))

    def text_of(self, xpath):
        return self.ask("GetElementText", id=self.find(xpath))

    def close(self):
        self._stream.close()
        self._socket.close()
        self._process.terminate()
        self._process.wait()
