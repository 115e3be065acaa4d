"""What a pod takes on its node, counted as kube-scheduler counts it."""

from collections import Counter
from collections.abc import Callable, Mapping

from tierwise.api.pods import Container, Pod, PodSpec, Resources, once_per_pod
from tierwise.api.units import Amounts

PODS = "pods"
_HOST_PORT = "host port "


def container_requests(container: Container) -> Counter[str]:
    """A request that is left out takes the limit."""
    return Counter(container.resources.limits | container.resources.requests)


def peak(spec: PodSpec, amounts_of: Callable[[Container], Counter[str]]) -> Counter[str]:
    """The most that the pod's containers add up to at any time."""
    sidecars: Counter[str] = Counter()
    most: Counter[str] = Counter()
    for container in spec.init_containers:
        if container.is_sidecar:
            sidecars += amounts_of(container)
        else:
            most |= sidecars + amounts_of(container)
    return most | sum(map(amounts_of, spec.containers), sidecars)


def own_requests(spec: PodSpec) -> Counter[str]:
    """What the pod's containers ask for, or its pod-level requests."""
    return Counter(spec.resources.limits | dict(peak(spec, container_requests)) | spec.resources.requests)


def demand(spec: PodSpec) -> Amounts:
    """Requests, overhead and one pod slot. A host port is a resource of which a node has one."""
    total = own_requests(spec) + Counter(spec.overhead) + Counter({PODS: 1})
    for container in spec.lasting_containers:
        for port in container.ports:
            if number := port.host_port or (port.container_port if spec.host_network else 0):
                total[f"{_HOST_PORT}{number}/{port.protocol}"] = 1
    return dict(total)


def is_host_port(resource: str) -> bool:
    return resource.startswith(_HOST_PORT)


@once_per_pod
def pod_demand(pod: Pod) -> Amounts:
    """A pod that is shrinking in place holds its old size until the kubelet lets go of it."""
    statuses = (*pod.status.container_statuses, *pod.status.init_container_statuses)
    allocated = {status.name: Counter(status.allocated_resources) for status in statuses}

    def held(container: Container) -> Container:
        requests = container_requests(container)
        most = requests | allocated.get(container.name, Counter())
        if most == requests:
            return container
        return container.model_copy(update={"resources": Resources.model_construct(requests=dict(most))})

    containers = {
        field: tuple(map(held, getattr(pod.spec, field))) for field in ("containers", "init_containers")
    }
    return demand(pod.spec.model_copy(update=containers))


def beyond(larger: Mapping[str, int], smaller: Mapping[str, int]) -> Amounts:
    return {name: more for name, amount in larger.items() if (more := amount - smaller.get(name, 0)) > 0}
