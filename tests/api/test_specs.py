from pathlib import Path

import pytest

from tests.api.specs import BAD_SPECS, GOOD_SPECS
from tests.builders import a_service, a_tier
from tests.deciding import item_of
from tierwise.api.crds import crd_files


@pytest.mark.parametrize("name", BAD_SPECS)
def test_a_bad_spec_is_refused_at_its_field(name):
    resource, field = BAD_SPECS[name]
    assert field in [fault.field for fault in item_of(resource).faults]


@pytest.mark.parametrize("name", GOOD_SPECS)
def test_a_good_spec_is_accepted(name):
    assert item_of(GOOD_SPECS[name]).faults == ()


def test_all_faults_of_an_object_are_reported_together():
    faults = item_of(a_service(a_tier("web", "1GB"), a_tier("app", concurrency=0))).faults
    assert [str(fault).split(": ")[:2] for fault in faults] == [
        ["MultiTierService default/shop", "spec.tiers[0].template.spec.containers[0].resources.requests.cpu"],
        ["MultiTierService default/shop", "spec.tiers[1].concurrency"],
    ]


def test_the_crds_folder_is_what_make_crds_writes():
    folder = Path(__file__).parents[2] / "crds"
    assert {path.name: path.read_text() for path in folder.iterdir()} == crd_files()
