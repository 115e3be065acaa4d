"""Whether a promotion would take the quota that its own relief needs."""

import time
from collections import Counter

from tierwise.api import kinds
from tierwise.api.builtin import Workload
from tierwise.api.pods import Pod
from tierwise.api.quota import Quota
from tierwise.controller.cache import Cache
from tierwise.snapshot import pod_state
from tierwise.snapshot.charges import charge, pod_charge
from tierwise.snapshot.tiers import RoleView


def starved_quota(cache: Cache, pod: Pod, active: RoleView) -> str | None:
    """One that has room for the missing active pods only while `pod` stays small.

    The promoted pod would wait for them, and they for it. Terminating pods are as good as gone.
    """
    namespace, wanted, now_s = active.namespace, charge(active.spec), time.time()
    items = (item for item in cache.items(kinds.QUOTA) if item.metadata.namespace == namespace and item.model)
    quotas = [quota for item in items if wanted.is_under(quota := item.parsed(Quota))]
    deployment = cache.find(kinds.DEPLOYMENT, Workload, namespace, active.deployment_name)
    present = sum(map(pod_state.is_alive, cache.pods.of(namespace, active.deployment_name)))
    missing = deployment.spec.replicas - present if deployment else 0
    for quota in quotas if missing > 0 else ():
        free = Counter(quota.hard)
        for other in cache.pods.all():
            if other.metadata.namespace == namespace and pod_state.is_alive(other):
                taken = pod_charge(other, now_s)
                free.subtract(taken.amounts if taken.is_under(quota) else {})
        growth = Counter(wanted.amounts) - Counter(pod_charge(pod, now_s).amounts)
        left = {
            resource: free[resource] - missing * wanted.amounts.get(resource, 0) for resource in quota.hard
        }
        if min(left.values(), default=0) >= 0 and any(growth[resource] > left[resource] for resource in left):
            return quota.metadata.name
    return None
