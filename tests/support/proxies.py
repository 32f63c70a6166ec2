"""A company's proxy, for HTTP and SOCKS 5. Whatever is asked of it, it connects to loopback."""

import select
import socket
import socketserver
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit


def relay(one, other, is_cut=lambda: False, delay=0):
    with suppress(OSError):
        while not is_cut():
            for source in select.select([one, other], [], [], 0.05)[0]:
                if not (data := source.recv(2**16)):
                    return
                time.sleep(delay)
                (other if source is one else one).sendall(data)


class CompanyProxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), None)
        self.ports = []  # that were asked for
        self.address = f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def finish_request(self, client, _):
        first = client.recv(2**16)
        if first[0] == 5:
            client.sendall(b"\5\0")
            port, first = int.from_bytes(client.recv(300)[-2:]), b""
            client.sendall(b"\5\0\0\1" + bytes(6))
        elif first.startswith(b"CONNECT"):
            port, first = int(first.split()[1].rpartition(b":")[2]), b""
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
        else:
            url = urlsplit(first.split()[1])
            port, first = url.port, first.replace(b"http://" + url.netloc, b"", 1)
        self.ports.append(port)
        with socket.create_connection(("127.0.0.1", port)) as server:
            server.sendall(first)
            relay(client, server)

    def close(self):
        self.shutdown()
        self.server_close()
