"""What a peer's kubeconfig may hold, and where its token may go."""

import asyncio
import base64
import ssl

import pytest
import trustme
import yaml
from aiohttp import web
from aiohttp.test_utils import TestServer

from tierwise.api.faults import InputError
from tierwise.kube.client import Client
from tierwise.kube.errors import ApiError
from tierwise.kube.peer_credentials import credentials_in, read_kubeconfig

AUTHORITY = trustme.CA()
TOKEN = "s3cret.t0ken"


def encoded(data):
    return base64.b64encode(data).decode()


def a_kubeconfig(cluster=None, user=None, **top):
    cluster = {
        "server": "https://127.0.0.1:6443",
        "certificate-authority-data": encoded(AUTHORITY.cert_pem.bytes()),
        **(cluster or {}),
    }
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "preferences": {},
        "clusters": [{"name": "peer", "cluster": cluster}],
        "users": [{"name": "us", "user": {"token": TOKEN, **(user or {})}}],
        "contexts": [{"name": "peer", "context": {"cluster": "peer", "user": "us"}}],
        "current-context": "peer",
    }
    return yaml.safe_dump(config | top).encode()


def refusal(text):
    with pytest.raises(InputError) as error:
        read_kubeconfig(text)
    assert TOKEN not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    "field",
    [
        *("exec", "auth-provider", "tokenFile", "client-certificate", "client-key", "username", "password"),
        *("as", "as-uid", "as-groups", "as-user-extra", "extensions"),
    ],
)
def test_a_users_other_fields_are_refused_by_name(field):
    assert f"users[0].user.{field} is refused" in refusal(a_kubeconfig(user={field: TOKEN}))


@pytest.mark.parametrize(
    "field", ["certificate-authority", "proxy-url", "insecure-skip-tls-verify", "tls-server-name"]
)
def test_a_clusters_other_fields_are_refused_by_name(field):
    assert f"clusters[0].cluster.{field} is refused" in refusal(a_kubeconfig(cluster={field: TOKEN}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (a_kubeconfig(cluster={"server": "http://127.0.0.1"}), "plain http"),
        (a_kubeconfig(cluster={"server": f"https://us:{TOKEN}@127.0.0.1"}), "without a user"),
        (a_kubeconfig(cluster={"server": "https://127.0.0.1:port"}), "not a URL"),
        (a_kubeconfig(cluster={"certificate-authority-data": encoded(b"text")}), "not PEM"),
        (a_kubeconfig(cluster={"certificate-authority-data": "!"}), "not PEM in base64"),
        (a_kubeconfig(user={"token": f"{TOKEN}\r\nX: y"}), "no header can carry"),
        (a_kubeconfig(user={"token": ""}), "neither a token"),
        (a_kubeconfig(user={"token": [TOKEN]}), "must be text"),
        (a_kubeconfig(user={TOKEN: None}), "(a field) is refused"),
        (a_kubeconfig(user={"client-key-data": encoded(b"key")}), "go together"),
        (a_kubeconfig(users=[{"name": "unused", "user": {"exec": {}}}]), "exec is refused"),
        (a_kubeconfig(users="us"), "must have a name and a user"),
        (a_kubeconfig(**{"current-context": "other"}), "exactly one context"),
        (f"token: {TOKEN}\n  - : [".encode(), "not YAML"),
        (b"", "not a kubeconfig"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_kubeconfig_is_refused_without_being_quoted(text, cause):
    assert cause in refusal(text)


def test_the_key_is_the_named_one_or_kubeconfig_or_the_only_one():
    good, bad = encoded(a_kubeconfig()), encoded(b"")
    for data, key in (
        ({"a": good, "kubeconfig": bad}, "a"),
        ({"a": bad, "kubeconfig": good}, None),
        ({"a": good}, None),
    ):
        assert credentials_in({"data": data}, key).token == TOKEN
    with pytest.raises(InputError, match="no key kubeconfig"):
        credentials_in({"data": {"a": good, "b": good}}, None)
    assert TOKEN not in repr(credentials_in({"data": {"a": good}}, None))


def call(handler, *, user=None, issuer=AUTHORITY):
    """The answer to one call to a server that wants a client certificate if `user` is given."""

    async def run():
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        issuer.issue_cert("127.0.0.1").configure_cert(tls)
        AUTHORITY.configure_trust(tls)
        tls.verify_mode = ssl.CERT_REQUIRED if user else ssl.CERT_NONE
        application = web.Application()
        application.router.add_get("/{path}", handler)
        server = TestServer(application)
        await server.start_server(ssl=tls)
        try:
            config = a_kubeconfig({"server": f"https://127.0.0.1:{server.port}"}, user)
            async with Client(read_kubeconfig(config)) as client:
                return await client.request("GET", "/first")
        finally:
            await server.close()

    return asyncio.run(run())


async def echo(request):
    return web.json_response({"authorization": request.headers.get("Authorization")})


def test_an_inline_client_certificate_is_presented():
    ours = AUTHORITY.issue_cert("tierwise")
    user = {
        "token": "",
        "client-certificate-data": encoded(ours.cert_chain_pems[0].bytes()),
        "client-key-data": encoded(ours.private_key_pem.bytes()),
    }
    assert call(echo, user=user) == {"authorization": None}


def test_a_server_with_another_authoritys_certificate_gets_no_call():
    assert call(echo) == {"authorization": f"Bearer {TOKEN}"}
    with pytest.raises(ApiError, match="certificate verify failed"):
        call(echo, issuer=trustme.CA())


def test_a_redirect_is_not_followed():
    paths = []

    async def redirect(request):
        paths.append(request.path)
        raise web.HTTPTemporaryRedirect("/second")

    with pytest.raises(ApiError, match="redirect"):
        call(redirect)
    assert paths == ["/first"]


def test_an_error_that_repeats_the_token_loses_it():
    async def fail(request):
        return web.Response(status=502, text=f"Bad gateway for {request.headers['Authorization']}")

    with pytest.raises(ApiError, match=r"Bad gateway for Bearer \[token\]"):
        call(fail)
