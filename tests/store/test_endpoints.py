"""Where requests to S3 go, and how. Every address is a port of our own on 127.0.0.1."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from servers import use_endpoint

import sweep
from sweep.store import bucket
from sweep.store.files import storage_at


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        if self.path.endswith("/stalled"):
            self.server.closing.wait(20)
        else:
            self.send_error(404)

    do_CONNECT = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def new_server(monkeypatch):
    monkeypatch.setattr(bucket, "_RETRIES", {"max_retries": 0})
    servers = []

    def start():
        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.requests, server.closing = [], threading.Event()
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        return server

    yield start
    for server in servers:
        server.closing.set()
        server.shutdown()
        server.server_close()


def test_the_endpoint_for_s3_comes_before_the_general_ones(new_server, monkeypatch):
    general, of_s3 = new_server(), new_server()
    use_endpoint(monkeypatch, general.address)
    monkeypatch.setenv("AWS_ENDPOINT", f"http://{general.address}")
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://{of_s3.address}")
    monkeypatch.setenv("AWS_USER_AGENT", "mine")
    assert storage_at("s3://bucket/s").get("key") is None
    assert (general.requests, of_s3.requests) == ([], [("/bucket/s/key", "mine")])


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_users_proxy_is_used(new_server, monkeypatch, scheme):
    service, proxy = new_server(), new_server()
    use_endpoint(monkeypatch, service.address)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"{scheme}://{service.address}")
    monkeypatch.setenv("AWS_PROXY_URL", f"http://{proxy.address}")
    with contextlib.suppress(sweep.SweepError):  # this proxy opens no tunnel
        storage_at("s3://bucket/s").get("key")
    assert [service.address in path for path, _ in proxy.requests] == [True]
    assert service.requests == []


def test_the_users_timeout_ends_a_request(new_server, monkeypatch):
    use_endpoint(monkeypatch, new_server().address)
    monkeypatch.setenv("AWS_TIMEOUT", "100ms")
    with pytest.raises(sweep.SweepError) as raised:
        storage_at("s3://bucket/s").get("stalled")
    assert "TimedOut" in str(raised.value.__context__)


def test_a_setting_that_makes_no_sense_is_named(new_server, monkeypatch):
    use_endpoint(monkeypatch, new_server().address)
    monkeypatch.setenv("AWS_TIMEOUT", "nonsense")
    with pytest.raises(sweep.SweepError, match="nonsense"):
        storage_at("s3://bucket/s")
