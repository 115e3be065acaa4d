"""The kinds of object that Tierwise reads or writes, and their paths on the API server."""

from dataclasses import dataclass
from urllib.parse import quote

from tierwise.api.names import API_VERSION


@dataclass(frozen=True)
class Kind:
    api_version: str
    name: str
    plural: str
    namespaced: bool = True

    @property
    def group(self) -> str:
        return self.api_version.rpartition("/")[0]

    @property
    def version(self) -> str:
        return self.api_version.rpartition("/")[2]

    def path(self, namespace: str = "", name: str = "") -> str:
        parts = ["/apis" if self.group else "/api", self.api_version]
        if namespace:
            parts += ["namespaces", quote(namespace, safe="")]
        parts.append(self.plural)
        if name:
            parts.append(quote(name, safe=""))
        return "/".join(parts)


MULTI_TIER_SERVICE = Kind(API_VERSION, "MultiTierService", "multitierservices")
REPLICATION_POLICY = Kind(API_VERSION, "ReplicationPolicy", "replicationpolicies")
FEDERATION_PEER = Kind(API_VERSION, "FederationPeer", "federationpeers", namespaced=False)
CLUSTER_PLACEMENT = Kind(API_VERSION, "ClusterPlacement", "clusterplacements", namespaced=False)
OURS = (MULTI_TIER_SERVICE, REPLICATION_POLICY, FEDERATION_PEER, CLUSTER_PLACEMENT)

NODE = Kind("v1", "Node", "nodes", namespaced=False)
NAMESPACE = Kind("v1", "Namespace", "namespaces", namespaced=False)
POD = Kind("v1", "Pod", "pods")
SERVICE = Kind("v1", "Service", "services")
LIMIT_RANGE = Kind("v1", "LimitRange", "limitranges")
CLAIM = Kind("v1", "PersistentVolumeClaim", "persistentvolumeclaims")
VOLUME = Kind("v1", "PersistentVolume", "persistentvolumes", namespaced=False)
DEPLOYMENT = Kind("apps/v1", "Deployment", "deployments")
DAEMON_SET = Kind("apps/v1", "DaemonSet", "daemonsets")
AUTOSCALER = Kind("autoscaling/v2", "HorizontalPodAutoscaler", "horizontalpodautoscalers")
RUNTIME_CLASS = Kind("node.k8s.io/v1", "RuntimeClass", "runtimeclasses", namespaced=False)
QUOTA = Kind("v1", "ResourceQuota", "resourcequotas")
BUDGET = Kind("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets")

LEASE = Kind("coordination.k8s.io/v1", "Lease", "leases")
REPLICA_SET = Kind("apps/v1", "ReplicaSet", "replicasets")
CONFIG_MAP = Kind("v1", "ConfigMap", "configmaps")
SECRET = Kind("v1", "Secret", "secrets")
EVENT = Kind("v1", "Event", "events")
PRIORITY_CLASS = Kind("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses", namespaced=False)
WEBHOOK_CONFIGURATION = Kind(
    "admissionregistration.k8s.io/v1",
    "MutatingWebhookConfiguration",
    "mutatingwebhookconfigurations",
    namespaced=False,
)
