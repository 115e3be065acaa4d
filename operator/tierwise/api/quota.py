"""The parts that we read of a ResourceQuota."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Literal

from pydantic import Field

from tierwise.api.model import Model
from tierwise.api.pods import Object
from tierwise.api.units import Amounts, Quantity, amounts

Scope = Literal[
    "BestEffort",
    "NotBestEffort",
    "Terminating",
    "NotTerminating",
    "PriorityClass",
    "CrossNamespacePodAffinity",
    "VolumeAttributesClass",
]


class ScopeRequirement(Model):
    scope_name: Scope
    operator: Literal["In", "NotIn", "Exists", "DoesNotExist"] = "Exists"
    values: tuple[str, ...] = ()


class ScopeSelector(Model):
    match_expressions: tuple[ScopeRequirement, ...] = ()


class QuotaSpec(Model):
    hard: dict[str, Quantity] = Field(default_factory=dict)
    scopes: tuple[Scope, ...] = ()
    scope_selector: ScopeSelector = ScopeSelector()


class QuotaStatus(Model):
    used: dict[str, Quantity] = Field(default_factory=dict)


class Quota(Object):
    spec: QuotaSpec = QuotaSpec()
    status: QuotaStatus = QuotaStatus()

    @cached_property
    def hard(self) -> Amounts:
        return _amounts(self.spec.hard, capacity=True)

    @cached_property
    def used(self) -> Amounts:
        return _amounts(self.status.used, capacity=False)

    @cached_property
    def requirements(self) -> tuple[ScopeRequirement, ...]:
        """A pod is under the quota if it meets them all."""
        listed = (ScopeRequirement.model_construct(scope_name=scope) for scope in self.spec.scopes)
        return (*listed, *self.spec.scope_selector.match_expressions)


def measured(name: str) -> str:
    """The resource whose unit a quota's entry has: `cpu` for `limits.cpu`."""
    kind, _, resource = name.partition(".")
    return resource if kind in ("requests", "limits") else name


def _amounts(quantities: Mapping[str, Fraction], *, capacity: bool) -> Amounts:
    return {
        name: amounts({measured(name): quantity}, capacity=capacity)[measured(name)]
        for name, quantity in sorted(quantities.items())
    }
