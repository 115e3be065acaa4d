"""One test's namespace at home and on its peers."""

from sandbox.client import ApiError
from sandbox.conditions import find_condition, holds
from sandbox.peer import kubeconfig_secret
from sandbox.waiting import eventually
from tests.builders import a_container, a_peer, a_tier, an_object
from tests.integration.tenant import Tenant

PEERS = "/apis/tierwise.dev/v1alpha1/federationpeers"
SECRETS = "/api/v1/namespaces/tierwise-system/secrets"
NO_FINALIZERS = {"metadata": {"finalizers": None}}
_OURS = ("deployments", "services", "configmaps", "secrets")


def is_gone(client, path):
    try:
        client.get(path)
    except ApiError as error:
        return error.status == 404
    return False


def with_spec(resource, **spec):
    return resource | {"spec": resource["spec"] | spec}


def a_config_map(name, **data):
    return an_object("v1", "ConfigMap", name, data=data)


def using(*config_maps, **pod):
    sources = [{"configMapRef": {"name": name}} for name in config_maps]
    return a_tier(pod={"containers": [a_container(envFrom=sources)], **pod})


def obstacle(home, saying, name="shop"):
    def told():
        tiers = home.get("multitierservices", name).get("status", {}).get("tiers", [{}])
        assert saying in tiers[0].get("peers", {}).get("east", {}).get("obstacle", ""), tiers
        return True

    eventually(told)


class Abroad(Tenant):
    """The namespace on one peer, as the peer's administrator sees it."""

    def __init__(self, peer, name):
        super().__init__(peer.client, name)
        self.peer, self.wire = peer, peer.wire
        peer.grant("namespace", name)

    def ours(self, *plurals):
        return sorted(
            f"{plural}/{each['metadata']['name']}"
            for plural in plurals or _OURS
            for each in self.list(plural, labelSelector="tierwise.dev/peer")
        )

    def leave(self):
        self.wire.restore()
        for name, undo in self._node_undo:
            self.client.patch(f"/api/v1/nodes/{name}", undo)
        self.client.delete(self.path("deployments"))
        self.client.delete(self.path("replicasets"))
        eventually(
            lambda: self.client.delete(self.path("pods"), gracePeriodSeconds=0) and not self.list("pods")
        )


class Federation(Tenant):
    def __init__(self, client, name, peers):
        super().__init__(client, name)
        self._peers, self._abroad = peers, []

    def join(self, name, cost=0.5, *, opened=True, **spec):
        """Return the namespace on that peer, or the peer if that is not to be made."""
        peer = self._peers(name)
        abroad = self.open(peer) if opened else peer
        self.client.create(SECRETS, kubeconfig_secret(name, peer.kubeconfig()))
        spec = {"kubeconfigSecretRef": {"name": name}, "drainTime": "1s"} | spec
        self.client.create(PEERS, a_peer(name, cost, "16", **spec))
        self.peer_status(name, "Connected")
        return abroad

    def open(self, peer):
        self._abroad.append(Abroad(peer, self.name))
        return self._abroad[-1]

    def change_peer(self, name, **spec):
        self.client.patch(f"{PEERS}/{name}", {"spec": spec})

    def peer_status(self, name, reason):
        def reached():
            peer = self.client.get(f"{PEERS}/{name}")
            ready = find_condition(peer, "Ready")
            assert ready and ready["reason"] == reason, ready
            return peer["status"] | {"message": ready["message"]}

        return eventually(reached)

    def settled(self, local, name="shop", **burst):
        """Wait until the service is Ready with its first tier in these places, and return its status."""

        def reached():
            service = self.get("multitierservices", name)
            status = service.get("status", {})
            assert status.get("observedGeneration") == service["metadata"]["generation"]
            assert holds(service, "Ready"), status
            tier = status["tiers"][0]
            assert (len(tier["active"]), tier.get("burst", {})) == (local, burst), status
            return status

        return eventually(reached, 60)

    def finalizers(self, name="shop"):
        return self.get("multitierservices", name)["metadata"].get("finalizers", [])

    def leave(self):
        self.client.delete(self.path("multitierservices"))
        self.client.delete(PEERS)
        self.client.delete(SECRETS)
        for peer in self.client.list(PEERS):
            self.client.patch(f"{PEERS}/{peer['metadata']['name']}", NO_FINALIZERS)
        eventually(lambda: not self.list("multitierservices"))
        for abroad in self._abroad:
            abroad.leave()
        self.client.delete(self.path("deployments"))
        self.client.delete(self.path("replicasets"))
        super().leave()
