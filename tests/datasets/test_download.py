"""Downloads from a loopback server: retries, checksums, mirrors and error messages."""

import gzip
import hashlib
import shutil
import ssl
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import bibench
from bibench.core.registry import DATASETS
from bibench.datasets.store import download as downloads
from bibench.datasets.store.download import download

BODY = b"".join(b"%d,%d\n" % (row // 2, row % 7) for row in range(1000))
CHECKSUM = f"sha256:{hashlib.sha256(BODY).hexdigest()}"
PACKED = gzip.compress(BODY)
ENCODED = {"once.gz": PACKED, "twice.gz": gzip.compress(PACKED), "text.csv": PACKED}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.requests[name] += 1
        is_first = self.server.requests[name] == 1
        status = {"moved": 302, "missing": 404, "busy": 503 if is_first else 200}.get(name, 200)
        body = b"<html>Sign in</html>" if name == "page" else BODY
        body = ENCODED.get(name, body)
        time.sleep(0.6 * (name == "late" and is_first))
        self.send_response(status)
        if name in ENCODED:
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Location", "/data")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        time.sleep(0.3 * (name == "slow"))
        self.wfile.write(body[:100] if name == "cut" or (name == "flaky" and is_first) else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.delenv("BIBENCH_OFFLINE")
    monkeypatch.setenv("BIBENCH_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.url = Counter(), f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.mark.parametrize("name", ["data", "moved", "flaky", "busy"])
def test_success_and_no_second_request(server, name):
    data = bibench.load("public", url=f"{server.url}/{name}", checksum=CHECKSUM)
    assert data.graph.shape == (500, 7)
    requests = server.requests.total()
    assert download(f"{server.url}/{name}", CHECKSUM).read_bytes() == BODY
    assert server.requests.total() == requests


@pytest.mark.parametrize(
    ("name", "checksum", "reason"),
    [
        ("missing", None, "404"),
        ("cut", None, "cut"),
        ("data", "md5:00", "checksum"),
        ("page", None, "web page"),
    ],
)
def test_failure_names_the_remedy_and_leaves_nothing(server, tmp_path, name, checksum, reason):
    with pytest.raises(bibench.BibenchError, match=f"{reason}.*Fetch .*dataset.path="):
        download(f"{server.url}/{name}", checksum)
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} <= {".lock"}


def test_a_server_that_is_down(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(bibench.BibenchError, match="cannot be reached"):
        download(f"{server.url}/data", None)


def test_two_jobs_at_once_share_one_download(server):
    with ThreadPoolExecutor(2) as pool:
        paths = list(pool.map(download, [f"{server.url}/slow"] * 2, [CHECKSUM] * 2))
    assert [path.read_bytes() for path in paths] == [BODY, BODY]
    assert server.requests["slow"] == 1


def test_a_damaged_copy_is_fetched_again(server):
    download(f"{server.url}/data", None).write_bytes(BODY[:-9])
    assert download(f"{server.url}/data", None).read_bytes() == BODY


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("BIBENCH_OFFLINE", "1")
    with pytest.raises(bibench.BibenchError, match="BIBENCH_OFFLINE"):
        download(f"{server.url}/data", None)
    assert not server.requests


@pytest.mark.parametrize("name", ENCODED)
def test_only_the_transfers_compression_is_undone(server, name):
    body = PACKED if name.endswith(".gz") else BODY
    checksum = f"sha256:{hashlib.sha256(body).hexdigest()}"
    assert download(f"{server.url}/{name}", checksum).read_bytes() == body


def test_a_timeout_before_the_headers_is_retried(server, monkeypatch):
    monkeypatch.setattr(downloads, "_READ_SECONDS", 0.3)
    assert download(f"{server.url}/late", CHECKSUM).read_bytes() == BODY
    assert server.requests["late"] >= 2


def test_addresses_are_tried_in_order_until_one_has_the_checksum(server):
    names = ["missing", "cut", "twice.gz", "data", "slow"]
    data = bibench.load("public", url=[f"{server.url}/{each}" for each in names], checksum=CHECKSUM)
    assert data.graph.shape == (500, 7)
    assert list(server.requests.items()) == [(each, 1) for each in names[:-1]]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_bad_certificate_is_never_accepted(server, tmp_path):
    key = tmp_path / "key.pem"
    make = f"openssl req -x509 -nodes -subj /CN=127.0.0.1 -newkey rsa:2048 -keyout {key}"
    subprocess.run([*make.split(), "-out", tmp_path / "cert.pem"], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", key)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as untrusted:
        untrusted.requests = Counter()
        untrusted.socket = context.wrap_socket(untrusted.socket, server_side=True)
        threading.Thread(target=untrusted.serve_forever, args=(0.01,), daemon=True).start()
        address = f"https://127.0.0.1:{untrusted.server_port}/data"
        with pytest.raises(bibench.BibenchError, match="certificate"):
            download(address, CHECKSUM)
        assert download([address, f"{server.url}/data"], CHECKSUM).read_bytes() == BODY
        untrusted.shutdown()
    assert not untrusted.requests


def test_movielens_has_a_mirror_unless_the_user_names_an_address():
    assert len(DATASETS.create("movie").addresses()) == 2
    own = DATASETS.create("movie", {"url": "http://127.0.0.1/VARIANT.zip", "variant": "32m"})
    assert own.addresses() == ["http://127.0.0.1/32m.zip"]
