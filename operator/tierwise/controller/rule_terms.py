"""A service's rules as terms in a pod's spec, for the times when the scheduler places it without us.

A term is required only where it cannot keep a replacement from starting. A lost node's pod counts until it
has gone, so a required Together would tie its successor to the lost domain, and a required Apart within one
tier would bar the lost pod's zone. A required spread asks for even counts, which is more than Spread does.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from tierwise.api import names
from tierwise.api.model import Json
from tierwise.api.pods import REQUIRED
from tierwise.api.rules import CLUSTER, NODE, Rule
from tierwise.controller.anti_affinity import repelling_terms
from tierwise.decision.mending import is_mending
from tierwise.decision.outcome import Outcome
from tierwise.decision.service_rules import roles_under, rules_of
from tierwise.snapshot.tiers import RoleView

_PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"
_SPREAD = ("topologySpreadConstraints",)
_MUST_AVOID = ("affinity", "podAntiAffinity", REQUIRED)
_SHOULD_AVOID = ("affinity", "podAntiAffinity", _PREFERRED)
_SHOULD_JOIN = ("affinity", "podAffinity", _PREFERRED)


class Term(NamedTuple):
    """An entry for the list that `path` leads to."""

    path: tuple[str, ...]
    entry: Json


def rule_terms(outcome: Outcome, role: RoleView) -> tuple[Term, ...]:
    """While pods break a rule no term is added that would start a rollout, or could bar their successors."""
    terms = tuple(
        term
        for rule in rules_of(outcome.service)
        if rule.scope != CLUSTER and role.group.tier in rule.tiers and role.group.role in roles_under(rule)
        for term in _terms(rule, role.own_labels)
    )
    if not (terms and is_mending(outcome)):
        return terms
    if role.adopted:
        return tuple(term for term in terms if term.path != _MUST_AVOID)
    live = role.deployment.raw["spec"]["template"]["spec"] if role.deployment else {}
    return tuple(term for term in terms if term.entry in _listed(live, term.path))


def with_terms(spec: Json, terms: Iterable[Term]) -> Json:
    for path, entry in terms:
        given = _listed(spec, path)
        if not any(_identity(path, each) == _identity(path, entry) for each in given):
            spec = _with(spec, path, [*given, entry])
    return spec


def _terms(rule: Rule, own_labels: Mapping[str, str]) -> Iterator[Term]:
    key, tier = rule.label or names.HOSTNAME_LABEL, own_labels[names.TIER_LABEL]

    def among(tiers: Iterable[str]) -> Json:
        choices = {names.TIER_LABEL: sorted(tiers), names.ROLE_LABEL: list(map(str, roles_under(rule)))}
        selector = {
            "matchLabels": {names.SERVICE_LABEL: own_labels[names.SERVICE_LABEL]},
            "matchExpressions": [
                {"key": label, "operator": "In", "values": values} for label, values in choices.items()
            ],
        }
        return {"topologyKey": key, "labelSelector": selector}

    if rule.type == "Spread":
        skew = {"maxSkew": 1, "whenUnsatisfiable": "ScheduleAnyway", "matchLabelKeys": [names.REVISION_LABEL]}
        yield Term(_SPREAD, among([tier]) | skew)
    elif rule.type == "Together":
        yield Term(_SHOULD_JOIN, {"weight": 100, "podAffinityTerm": among(rule.tiers)})
    elif others := set(rule.tiers) - {tier}:
        yield Term(_MUST_AVOID, among(others))
    elif rule.scope == NODE:
        yield from (Term(_MUST_AVOID, each) for each in repelling_terms(own_labels))
    else:
        yield Term(_SHOULD_AVOID, {"weight": 100, "podAffinityTerm": among([tier])})


def _identity(path: tuple[str, ...], entry: Json) -> object:
    """The API server takes one spread constraint for each key and strictness."""
    return (entry.get("topologyKey"), entry.get("whenUnsatisfiable")) if path == _SPREAD else entry


def _listed(holder: Json, path: tuple[str, ...]) -> list[Json]:
    found = holder.get(path[0])
    return _listed(found or {}, path[1:]) if path[1:] else found or []


def _with(holder: Json, path: tuple[str, ...], entries: list[Json]) -> Json:
    return holder | {path[0]: _with(holder.get(path[0]) or {}, path[1:], entries) if path[1:] else entries}
