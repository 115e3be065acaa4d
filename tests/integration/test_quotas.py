"""Plans within a ResourceQuota, against the real admission plugin."""

from tests.builders import a_container, a_hard_quota, a_peer, a_service, a_tier

LIMITED = {"containers": [a_container("1", limits={"cpu": "1"})]}


def test_what_the_quota_does_not_hold_is_marked_for_a_peer(tenant):
    tenant.apply(
        a_hard_quota(requests_cpu="4", limits_cpu="1"), a_peer(), a_service(a_tier(pod=LIMITED), active=2)
    )

    status = tenant.status()
    assert (status["active"], status["burst"], len(tenant.pods())) == (1, 1, 1)
    assert not tenant.events("FailedCreate")


def test_passive_pods_count_and_a_larger_quota_admits_the_service(tenant):
    tenant.apply(
        a_hard_quota(limits_cpu="1"),
        a_service(a_tier(pod=LIMITED, standbyRequests={"cpu": "10m"}), passive=1),
    )
    assert "team" in tenant.status("Ready", "False", reason="NoRoom")["message"] and not tenant.pods()

    tenant.apply(a_hard_quota(limits_cpu="2"))
    assert tenant.status()["passive"] == 1
