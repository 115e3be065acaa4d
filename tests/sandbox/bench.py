"""A node that one test has to itself, and builders for its pods."""

from sandbox.conditions import find_condition, holds
from sandbox.waiting import eventually

PODS = "/api/v1/namespaces/default/pods"
STOP_SECONDS = "sandbox.tierwise.dev/stop-seconds"


def a_container(name="app", cpu="100m", **fields):
    return {"name": name, "image": "app:1", "resources": {"requests": {"cpu": cpu}}, **fields}


def a_sidecar(name="proxy", cpu="100m", **fields):
    return a_container(name, cpu, restartPolicy="Always", **fields)


class Bench:
    """Pods are bound directly, past the scheduler, so that only the kubelet judges them."""

    def __init__(self, cluster, node):
        cluster.add_node(node)
        self.client = cluster.client
        self.node = node.name

    def path(self, name):
        return f"{PODS}/{self.node}-{name}"

    def create(self, name, cpu="100m", metadata=None, **spec):
        metadata = {"name": f"{self.node}-{name}", **(metadata or {})}
        spec = {"nodeName": self.node, "containers": [a_container(cpu=cpu)], **spec}
        return self.client.create(PODS, {"metadata": metadata, "spec": spec})

    def run(self, name, cpu="100m", **options):
        self.create(name, cpu, **options)
        return self.ready(name)

    def verdict(self, name, cpu="100m", **spec):
        """Create a pod, and return "Running" or the reason it was refused."""
        self.create(name, cpu, **spec)
        status = self.until(name, lambda pod: pod["status"]["phase"] != "Pending")["status"]
        return status.get("reason", status["phase"])

    def get(self, name):
        return self.client.get(self.path(name))

    def until(self, name, condition):
        def check():
            pod = self.get(name)
            assert condition(pod), pod["status"]
            return pod

        return eventually(check)

    def ready(self, name):
        return self.until(name, lambda pod: holds(pod, "Ready"))

    def gone(self, name):
        return eventually(
            lambda: not self.client.list(PODS, fieldSelector=f"metadata.name={self.node}-{name}")
        )

    def resize(self, name, cpu):
        containers = [{"name": "app", "resources": {"requests": {"cpu": cpu}}}]
        self.client.patch(f"{self.path(name)}/resize", {"spec": {"containers": containers}}, "strategic")

    def resized(self, name):
        return self.until(
            name,
            lambda pod: (
                pod["status"]["observedGeneration"] == pod["metadata"]["generation"]
                and not holds(pod, "PodResizePending")
                and not holds(pod, "PodResizeInProgress")
            ),
        )

    def resize_pending(self, name, reason):
        return self.until(
            name, lambda pod: (find_condition(pod, "PodResizePending") or {}).get("reason") == reason
        )
