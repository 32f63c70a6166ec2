"""What we assume of Redis, S3 and the model's package."""

import subprocess

import pytest

from registry.backends.celery import _verifying
from registry.search.embedding import embed
from registry.site import environment
from tests.support.programs import eventually, free_port, require_program
from tests.support.services import is_listening
from tests.support.web import Reply, TlsFront


def test_rediss_verifies_the_certificate_unless_told_not_to(cleanup, tmp_path, monkeypatch):
    from kombu import Connection
    from kombu.exceptions import OperationalError

    TlsFront("http://127.0.0.1:9", certificate := tmp_path / "ca.pem").close()
    options = ["--port", "0", "--tls-port", str(port := free_port()), "--tls-auth-clients", "no"]
    options += ["--tls-cert-file", certificate, "--tls-key-file", f"{certificate}.key"]
    command = [require_program("redis-server"), *options, "--bind", "127.0.0.1", "--save", ""]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    cleanup(server.wait), cleanup(server.kill)
    eventually(lambda: is_listening(port))

    def connect(query="", host="127.0.0.1"):
        with Connection(_verifying(f"rediss://{host}:{port}/0{query}")) as connection:
            connection.ensure_connection(max_retries=0)

    with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        connect()
    with pytest.raises(OperationalError, match="mismatch"):
        connect(f"?ssl_ca_certs={certificate}", "localhost")
    connect(f"?ssl_ca_certs={certificate}")
    connect("?ssl_cert_reqs=none")


def test_a_bucket_gets_no_crc_and_can_lack_an_object(new_server, monkeypatch):
    from django.core.files.base import ContentFile

    from registry.backends.bucket_storage import BucketStorage

    server = new_server(lambda request: Reply(status=200 if request.method == "PUT" else 404))
    for name, value in {
        "GGUI_STORAGE_URL": "s3://registry",
        "AWS_ENDPOINT_URL": server.url,
        "AWS_ACCESS_KEY_ID": "tests",
        "AWS_SECRET_ACCESS_KEY": "tests",
        "AWS_EC2_METADATA_DISABLED": "true",
        "http_proxy": "http://127.0.0.1:9",
        "no_proxy": "[::1],127.0.0.0/8",
    }.items():
        monkeypatch.setenv(name, value)
    storage = BucketStorage(**environment.blob_storage()["OPTIONS"])
    storage.save("a", ContentFile(b"bytes"))
    assert [name for each in server.requests for name in each.headers if "checksum" in name] == []
    with pytest.raises(FileNotFoundError):
        storage.get_modified_time("b")


def test_a_text_has_the_vector_that_the_first_release_stored():
    vector = embed("Résumé of an order's status, 注文")
    assert [round(float(each), 3) for each in vector[:4]] == [-0.059, 0.018, -0.015, -0.073]
