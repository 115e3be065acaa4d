"""ServiceExports, of the Multi-Cluster Services API."""

from tierwise.api.kinds import Kind
from tierwise.api.model import Json
from tierwise.kube.client import Client

GROUP = "multicluster.x-k8s.io"
MISSING, FAILED, NO_SERVICE = "ServiceExportMissing", "ExportFailed", "NoService"
_BAD_CONDITIONS = (("Valid", "False"), ("Conflict", "True"))


async def export_kind(client: Client) -> Kind | None:
    """In the version that the cluster prefers, if it has the API at all."""
    group = await client.find(f"/apis/{GROUP}")
    return (
        Kind(group["preferredVersion"]["groupVersion"], "ServiceExport", "serviceexports") if group else None
    )


def export_fault(export: Json) -> str | None:
    """What the cluster's implementation of the API holds against it."""
    for each in (export.get("status") or {}).get("conditions") or ():
        if (each.get("type"), each.get("status")) in _BAD_CONDITIONS:
            why = each.get("message") or each.get("reason") or "no reason is given"
            return f"ServiceExport {export['metadata']['name']} has {each['type']}={each['status']}: {why}"
    return None
