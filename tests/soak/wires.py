import socket
import socketserver
import threading
import time

from tests.support.proxies import relay


class Wire(socketserver.ThreadingTCPServer):
    """Leads to a port on loopback. A cut drops every connection, wherever it is in a message."""

    daemon_threads, request_queue_size = True, 100

    def __init__(self, far_port, delay=0):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self._far_port, self._is_cut = self.server_address[1], far_port, False
        self._delay = delay  # in seconds, each way
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, client, _):
        with socket.create_connection(("127.0.0.1", self._far_port)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            relay(client, server, lambda: self._is_cut, self._delay)

    def cut(self, seconds):
        self._is_cut = True
        time.sleep(seconds)
        self._is_cut = False
