"""A web server on loopback that fails to order."""

import hashlib
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

STALL = "stall"
HANG_UP = "hang up"
CUT_SHORT = "cut short"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self)
        self.start = int(re.search(r"\d+", self.headers.get("Range", "0"))[0])
        fault = server.fault(self)
        path = server.folder / self.path.partition("?")[0].lstrip("/")
        if fault == STALL:
            server.stalled.set()
            server.closing.wait()
        elif isinstance(fault, int):
            self.answer(fault)
        elif fault != HANG_UP and not path.is_file():
            self.answer(404)
        elif fault != HANG_UP:
            self.send_file(path.read_bytes(), fault == CUT_SHORT)

    def do_HEAD(self):
        self.do_GET()

    def send_file(self, content, cut_short):
        headers = {"ETag": f'"{hashlib.sha256(content).hexdigest()}"'} if self.server.has_etags else {}
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if wanted is None or not self.server.has_ranges:
            self.answer(200, content, headers, cut_short)
            return
        part = content[self.start : int(wanted[2]) + 1]
        headers["Content-Range"] = f"bytes {self.start}-{self.start + len(part) - 1}/{len(content)}"
        self.answer(206, part, headers, cut_short)

    def answer(self, status, body=b"", headers=None, cut_short=False):
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **(headers or {})}.items():
                self.send_header(name, value)
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(body[: len(body) // 2] if cut_short else body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """`fault(request)` gives a status, one of the faults above, or None for the right answer."""

    has_etags = True
    has_ranges = True

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.fault = lambda request: None
        self.requests = []
        self.stalled = threading.Event()
        self.closing = threading.Event()

    def url(self, name):
        return f"http://127.0.0.1:{self.server_port}/{name}"


@contextmanager
def serving(folder):
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
