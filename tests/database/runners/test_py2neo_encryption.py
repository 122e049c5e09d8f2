import asyncio
import ssl
import subprocess
import threading

import py2neo
import pytest

import nearmatch as nm

pytestmark = pytest.mark.neo4j


@pytest.fixture
def encrypted_port(server, tmp_path):
    """A port that speaks TLS, with a self-signed certificate, in front of the server."""
    pem = tmp_path / "own.pem"
    request = "openssl req -x509 -nodes -subj /CN=own -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    subprocess.run([*request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(pem)

    async def copy(reader, writer):
        while data := await reader.read(65536):
            writer.write(data)
        writer.close()

    async def relay(reader, writer):
        back = await asyncio.open_connection("127.0.0.1", server.uri.rpartition(":")[2])
        await asyncio.gather(copy(reader, back[1]), copy(back[0], writer), return_exceptions=True)

    with asyncio.Runner() as loop:
        front = loop.run(asyncio.start_server(relay, "127.0.0.1", 0, ssl=context))
        done = threading.Event()
        thread = threading.Thread(target=loop.run, args=[asyncio.to_thread(done.wait)])
        thread.start()
        yield front.sockets[0].getsockname()[1]
        done.set()
        thread.join()
        front.close()


@pytest.mark.filterwarnings("ignore:ssl.PROTOCOL_TLS is deprecated")
def test_the_graph_s_encryption_and_checks_are_kept(server, encrypted_port):
    def graph(scheme):
        return py2neo.Graph(f"{scheme}://127.0.0.1:{encrypted_port}", auth=server.auth, init_size=0)

    with nm.connect(graph("bolt+ssc")) as db:
        assert db.tags() == []
    for refused in ("bolt+s", "bolt"):
        with pytest.raises(nm.DatabaseUnavailableError, match="Cannot reach Neo4j"):
            nm.connect(graph(refused))
