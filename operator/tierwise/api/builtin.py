"""The parts that we read of Kubernetes' other kinds."""

from typing import Any

from pydantic import Field

from tierwise.api.model import Model
from tierwise.api.pods import HasConditions, LabelSelector, NodeSelector, Object, PodTemplate, Toleration
from tierwise.api.units import Capacity, Requests


class Taint(Model):
    key: str
    value: str = ""
    effect: str


class NodeSpec(Model):
    unschedulable: bool = False
    taints: tuple[Taint, ...] = ()


class NodeStatus(HasConditions):
    capacity: Capacity = Field(default_factory=dict)
    allocatable: Capacity = Field(default_factory=dict)


class Node(Object):
    spec: NodeSpec = NodeSpec()
    status: NodeStatus = NodeStatus()


class RollingUpdate(Model):
    max_unavailable: int | str = "25%"


class Strategy(Model):
    type: str = "RollingUpdate"
    rolling_update: RollingUpdate = RollingUpdate()


class WorkloadSpec(Model):
    replicas: int = Field(1, ge=0)
    min_ready_seconds: int = 0
    paused: bool = False
    selector: LabelSelector | None = None
    strategy: Strategy = Strategy()
    template: PodTemplate


class WorkloadStatus(HasConditions):
    observed_generation: int = 0
    replicas: int = 0
    updated_replicas: int = 0
    ready_replicas: int = 0
    available_replicas: int = 0


class Workload(Object):
    """A Deployment, a ReplicaSet or a DaemonSet."""

    spec: WorkloadSpec
    status: WorkloadStatus = WorkloadStatus()


class ServiceSpec(Model):
    selector: dict[str, str] = Field(default_factory=dict)
    cluster_ip: str = Field("", alias="clusterIP")


class Service(Object):
    spec: ServiceSpec = ServiceSpec()


class Limit(Model):
    type: str
    max: Requests = Field(default_factory=dict)
    min: Requests = Field(default_factory=dict)
    default: Requests = Field(default_factory=dict)
    default_request: Requests = Field(default_factory=dict)


class LimitRangeSpec(Model):
    limits: tuple[Limit, ...] = ()


class LimitRange(Object):
    spec: LimitRangeSpec = LimitRangeSpec()


class Overhead(Model):
    pod_fixed: Requests = Field(default_factory=dict)


class RuntimeScheduling(Model):
    node_selector: dict[str, str] = Field(default_factory=dict)
    tolerations: tuple[Toleration, ...] = ()


class RuntimeClass(Object):
    overhead: Overhead = Overhead()
    scheduling: RuntimeScheduling = RuntimeScheduling()


class ClaimSpec(Model):
    volume_name: str = ""


class Claim(Object):
    spec: ClaimSpec = ClaimSpec()


class VolumeAffinity(Model):
    required: NodeSelector | None = None


class VolumeSpec(Model):
    node_affinity: VolumeAffinity = VolumeAffinity()


class Volume(Object):
    spec: VolumeSpec = VolumeSpec()


class AutoscalerSpec(Model):
    scale_target_ref: dict[str, Any] = Field(default_factory=dict)


class Autoscaler(Object):
    spec: AutoscalerSpec = AutoscalerSpec()


class BudgetSpec(Model):
    selector: LabelSelector | None = None
    min_available: int | str | None = None
    max_unavailable: int | str | None = None


class BudgetStatus(Model):
    observed_generation: int = 0
    disruptions_allowed: int = 0
    expected_pods: int = 0


class Budget(Object):
    """A PodDisruptionBudget."""

    spec: BudgetSpec = BudgetSpec()
    status: BudgetStatus = BudgetStatus()
