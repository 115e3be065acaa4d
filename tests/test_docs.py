"""What the manual shows is what the product does."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.deciding import item_of
from tierwise.controller.cache import Cache
from tierwise.controller.meter import Meter
from tierwise.controller.metrics import Metrics
from tierwise.prometheus.settings import PrometheusSettings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    ("page", "arguments"),
    [
        ("README.md", "plan -f examples"),
        ("docs/replay.md", "replay -f examples/shop.yaml --trace examples/demand.csv"),
    ],
)
def test_the_manual_shows_the_real_output_for_the_example(page, arguments):
    command = [sys.executable, "-m", "tierwise", *arguments.split()]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "\n".join(map(str.rstrip, printed.splitlines())) in (ROOT / page).read_text()


@pytest.mark.parametrize(
    ("page", "count"), [("resources.md", 3), ("demand.md", 1), ("sites.md", 2), ("traffic.md", 3)]
)
def test_the_resources_in_the_manual_are_valid(page, count):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    resources = [resource for block in blocks for resource in yaml.safe_load_all(block)]
    assert [item_of(resource).faults for resource in resources if resource["kind"] != "HTTPRoute"] == [
        ()
    ] * count


def test_the_manual_lists_exactly_the_metrics_that_are_exported():
    metrics = Metrics()
    Meter(Cache(), None, metrics.registry, PrometheusSettings())
    exported = re.findall(r"# TYPE (tierwise_(?!process_)\w+)(?<!_created) ", metrics.exposition().decode())
    manual = "".join(page.read_text() for page in PAGES)
    assert set(re.findall(r"`(tierwise_(?!optimizer`)\w+)`", manual)) == set(exported)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
