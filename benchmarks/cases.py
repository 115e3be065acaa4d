"""The benchmark cases, from a data folder and the two scripts in the `tools` folder beside it.

`cases.py NAME...` prints a case as a Kubernetes List, and `check_plan.py CASE PLAN` judges a plan for it.
Neither shares any code with Tierwise.
"""

import csv
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from benchmarks.objects import problem_of, snapshot_of
from tierwise.api.model import Json
from tierwise.snapshot.cluster import Snapshot
from tierwise_optimizer.problem import Problem


@dataclass(frozen=True)
class Case:
    """`bound` and `reference` are the data folder's, where it has them."""

    label: str
    tools: Path
    arguments: tuple[str, ...]
    limit_s: float
    bound: float | None = None
    reference: float | None = None

    @cached_property
    def _text(self) -> bytes:
        return subprocess.check_output([sys.executable, self.tools / "cases.py", *self.arguments])

    @cached_property
    def snapshot(self) -> Snapshot:
        return snapshot_of(json.loads(self._text)["items"])

    @property
    def problem(self) -> Problem:
        return problem_of(self.snapshot)

    def faults(self, plan: Json) -> str:
        """What the independent script finds wrong with the output of `tierwise plan -o json`."""
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "case.json"), Path(folder, "plan.json")
            files[0].write_bytes(self._text)
            files[1].write_text(json.dumps(plan))
            verdict = subprocess.run(
                [sys.executable, self.tools / "check_plan.py", *files], capture_output=True, text=True
            )
        return verdict.stdout + verdict.stderr if verdict.returncode else ""


class Catalogue:
    def __init__(self, data: Path) -> None:
        self._data, self._tools = data, data.resolve().parent / "tools"
        for needed in (
            data / "thesis-reference.csv",
            self._tools / "cases.py",
            self._tools / "check_plan.py",
        ):
            if not needed.is_file():
                sys.exit(f"benchmarks: {needed} is missing; see docs/benchmarks.md")

    def thesis(self) -> list[Case]:
        return [
            Case(
                f"{row['services']} services ({row['seed']}), "
                + (f"{float(row['coverage']):.0%} coverage" if row["nodes"] else "private"),
                self._tools,
                tuple(filter(None, ("thesis", row["services"], row["seed"], row["nodes"]))),
                60 if row["nodes"] else 30,
                float(row["bound"]),
                float(row["reference"]),
            )
            for row in self._rows("thesis-reference.csv")
            if row["services"] in ("50", "70")
        ]

    def large(self) -> Case:
        return Case("700 services, private", self._tools, ("thesis", "700", "a"), 60)

    def cluster(self, name: str) -> Case:
        bounds = {row["case"]: float(row["bound"]) for row in self._rows("cluster-reference.csv")}
        return Case(
            name.capitalize(), self._tools, (name,), {"alibaba": 60, "bytedance": 5}[name], bounds[name]
        )

    def falkenauer(self) -> list[Case]:
        return [
            Case(
                f"Falkenauer {row['instance']}",
                self._tools,
                ("falkenauer", row["instance"]),
                10,
                float(row["optimum"]),
            )
            for row in self._rows("falkenauer/optima.csv")
        ]

    def _rows(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((self._data / name).read_text().splitlines()))
