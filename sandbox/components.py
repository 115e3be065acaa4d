"""The command line of each program in a sandbox."""

import sys
from pathlib import Path

import yaml

from sandbox import binaries
from sandbox.credentials import Credentials
from sandbox.process import LOOPBACK, free_port

ETCD = "etcd"
API_SERVER = "kube-apiserver"
CONTROLLER_MANAGER = "kube-controller-manager"
SCHEDULER = "kube-scheduler"
KUBELETS = "kubelets"

# Upstream's defaults of 20 and 50 requests a second would be most of a test's time.
QPS, BURST = 500, 1000


def configure(state: Path, kubeconfig: Path, node_grace_seconds: float) -> dict[str, list[str]]:
    """Write the kubeconfig and, under `state`, all other files. Return each program's command."""
    program = str(binaries.controlplane())
    credentials = Credentials(state)
    etcd_url, api_port = f"http://{LOOPBACK}:{free_port()}", free_port()
    credentials.write_kubeconfig(kubeconfig, f"https://{LOOPBACK}:{api_port}")
    flags = {
        ETCD: _etcd(state, etcd_url),
        API_SERVER: _api_server(credentials, etcd_url, api_port),
        CONTROLLER_MANAGER: _controller_manager(state, kubeconfig, credentials, node_grace_seconds),
        SCHEDULER: _scheduler(state, kubeconfig),
    }
    renew_seconds = node_grace_seconds / 5  # upstream's ratio
    return {
        **{name: [program, name, *arguments] for name, arguments in flags.items()},
        KUBELETS: [sys.executable, "-m", "sandbox.kubelets", str(kubeconfig), str(renew_seconds)],
    }


def _etcd(state: Path, url: str) -> list[str]:
    peer_url = f"http://{LOOPBACK}:{free_port()}"
    return [
        f"--data-dir={state / 'etcd'}",
        f"--listen-client-urls={url}",
        f"--advertise-client-urls={url}",
        f"--listen-peer-urls={peer_url}",
        f"--initial-advertise-peer-urls={peer_url}",
        f"--initial-cluster=default={peer_url}",
        "--unsafe-no-fsync",
    ]


def _api_server(credentials: Credentials, etcd_url: str, port: int) -> list[str]:
    return [
        f"--etcd-servers={etcd_url}",
        f"--bind-address={LOOPBACK}",
        f"--advertise-address={LOOPBACK}",
        f"--secure-port={port}",
        "--endpoint-reconciler-type=none",  # an endpoint may not be a loopback address
        f"--tls-cert-file={credentials.certificate}",
        f"--tls-private-key-file={credentials.key}",
        f"--token-auth-file={credentials.tokens}",
        "--authorization-mode=RBAC",
        "--service-account-issuer=https://kubernetes.default.svc",
        f"--service-account-key-file={credentials.signing_key}",
        f"--service-account-signing-key-file={credentials.signing_key}",
        "--service-cluster-ip-range=127.96.0.0/16",  # so that a call to a Service never leaves the machine
        "--allow-privileged",  # nothing runs, and real manifests ask for it
    ]


def _controller_manager(
    state: Path, kubeconfig: Path, credentials: Credentials, node_grace_seconds: float
) -> list[str]:
    return [
        f"--kubeconfig={kubeconfig}",
        "--secure-port=0",
        "--leader-elect=false",
        f"--root-ca-file={credentials.authority}",
        f"--service-account-private-key-file={credentials.signing_key}",
        f"--kube-api-qps={QPS}",
        f"--kube-api-burst={BURST}",
        f"--node-monitor-grace-period={node_grace_seconds}s",
        f"--node-monitor-period={node_grace_seconds / 10}s",
        f"--flex-volume-plugin-dir={state / 'volume-plugins'}",  # or it creates one under /usr
    ]


def _scheduler(state: Path, kubeconfig: Path) -> list[str]:
    path = state / "scheduler.yaml"
    config = {
        "apiVersion": "kubescheduler.config.k8s.io/v1",
        "kind": "KubeSchedulerConfiguration",
        "clientConnection": {"kubeconfig": str(kubeconfig), "qps": QPS, "burst": BURST},
        "leaderElection": {"leaderElect": False},
    }
    path.write_text(yaml.safe_dump(config))
    return [f"--config={path}", "--secure-port=0"]
