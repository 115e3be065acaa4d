"""The CRDs on a real API server."""

import json

import pytest

from sandbox.client import ApiError
from tests.api.specs import BAD_SPECS, GOOD_SPECS
from tests.builders import a_policy, a_service

API = "/apis/tierwise.dev/v1alpha1"


def dry_run(tenant, resource):
    plural = resource["kind"].lower().replace("policy", "policie") + "s"
    scope = f"namespaces/{tenant.name}/" if plural in ("multitierservices", "replicationpolicies") else ""
    return tenant.client.create(f"{API}/{scope}{plural}?dryRun=All&fieldValidation=Strict", resource)


def test_the_api_server_refuses_every_spec_that_the_command_line_refuses(tenant):
    for name, (resource, _) in BAD_SPECS.items():
        with pytest.raises(ApiError) as refusal:
            dry_run(tenant, resource)
            pytest.fail(f"accepted: {name}")
        assert refusal.value.status in (400, 422), name


def test_the_api_server_accepts_every_spec_that_the_command_line_accepts(tenant):
    for resource in GOOD_SPECS.values():
        assert dry_run(tenant, resource)["metadata"]["uid"]


def test_kubectl_apply_names_the_rule_that_a_spec_breaks(tenant):
    resource, _ = BAD_SPECS["a template and a workloadRef"]
    refused = tenant.kubectl("apply", "-f", "-", stdin=json.dumps(resource), check=False)
    assert "spec.tiers[0]" in refused.stderr and "either template or workloadRef" in refused.stderr


def test_kubectl_explains_fields_and_prints_columns_under_short_names(tenant):
    tenant.apply(a_policy(), a_service())
    tenant.status()

    assert "one worker completes" in " ".join(
        tenant.kubectl("explain", "mts.spec.tiers.serviceRate").stdout.split()
    )
    header, row = (line.split() for line in tenant.kubectl("get", "mts").stdout.splitlines())
    assert dict(zip(header[:4], row[:4], strict=True)) == {
        "NAME": "shop",
        "READY": "True",
        "REASON": "Running",
        "ACTIVE": "1",
    }
    assert "200ms" in tenant.kubectl("get", "rpol,fpeer,cplace").stdout
