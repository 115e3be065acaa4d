#include "traffic_rules.h"

#include <algorithm>
#include <climits>

namespace tierwise::traffic {

namespace {

int outside(const Rule& rule) { return int(rule.foreign.size()); }

}  // namespace

Judge::Judge(const Problem& problem, const Rooms& rooms)
    : problem_(problem), rooms_(rooms), replicas_of_(problem.groups.size()) {
    for (int replica = 0; replica < int(problem.replicas.size()); ++replica)
        replicas_of_[problem.replicas[replica].group].push_back(replica);
    int most = 0;
    for (const Rule& rule : problem.rules) most = std::max(most, outside(rule));
    newcomers_.counts.resize(most + 1);
    others_.counts.resize(most + 1);
}

void Judge::Tally::clear() {
    for (int domain : domains) counts[domain] = 0;
    domains.clear();
    total = 0;
}

// Only the newcomers are counted where they are in no domain.
void Judge::add(Tally& tally, const Rule& rule, int group, Age age) {
    for (int replica : replicas_of_[group]) {
        if (age != Age::ANY && problem_.replicas[replica].is_new != (age == Age::NEW)) continue;
        const int domain = problem_.topologies[rule.topology][rooms_.node_of(replica)];
        if (domain == outside(rule) && age != Age::NEW) continue;
        if (!tally.counts[domain]++) tally.domains.push_back(domain);
        ++tally.total;
    }
}

int Judge::breaches(const Rule& rule) {
    newcomers_.clear();
    others_.clear();
    switch (rule.kind) {
        case Kind::APART:
            return apart(rule, rule.subject, rule.partners[0]) +
                   (rule.subject == rule.partners[0] ? 0 : apart(rule, rule.partners[0], rule.subject));
        case Kind::NEAR:
            return near(rule);
        case Kind::SPREAD:
            return spread(rule);
        case Kind::TOGETHER:
            return together(rule);
        default:
            return span(rule);
    }
}

int Judge::apart(const Rule& rule, int group, int rival) {
    newcomers_.clear();
    others_.clear();
    add(newcomers_, rule, group, Age::NEW);
    add(others_, rule, rival, Age::ANY);
    int meetings = 0;
    for (int domain : others_.domains)
        meetings += std::min(newcomers_.counts[domain], others_.counts[domain] - (group == rival));
    return meetings;
}

int Judge::near(const Rule& rule) {
    add(newcomers_, rule, rule.subject, Age::NEW);
    for (int group : rule.partners)
        add(others_, rule, group, group == rule.subject ? Age::STAYING : Age::ANY);
    if (rule.flag && !others_.total) return strays(rule, true);
    int stranded = 0;
    for (int domain : newcomers_.domains)
        if (domain == outside(rule) || !(others_.counts[domain] || rule.foreign[domain]))
            stranded += newcomers_.counts[domain];
    return stranded;
}

int Judge::spread(const Rule& rule) {
    add(newcomers_, rule, rule.subject, Age::NEW);
    for (int group : rule.partners) add(others_, rule, group, Age::ANY);
    int least = rule.flag ? INT_MAX : 0, above = 0;
    for (int domain = 0; least && domain < outside(rule); ++domain)
        least = std::min(least, rule.foreign[domain] + others_.counts[domain]);
    for (int domain : newcomers_.domains)
        above += domain == outside(rule)
                     ? newcomers_.counts[domain]
                     : std::max(0, rule.foreign[domain] + others_.counts[domain] - least - rule.number);
    return above;
}

int Judge::together(const Rule& rule) {
    for (int group : rule.partners) {
        add(newcomers_, rule, group, Age::NEW);
        add(others_, rule, group, Age::STAYING);
    }
    return strays(rule, !others_.total && !rule.flag);
}

int Judge::span(const Rule& rule) {
    add(others_, rule, rule.subject, Age::ANY);
    return std::max(0, rule.number - int(others_.domains.size()));
}

int Judge::strays(const Rule& rule, bool anywhere) const {
    int most = 0;
    for (int domain : newcomers_.domains)
        if (domain != outside(rule) && (anywhere || others_.counts[domain]))
            most = std::max(most, newcomers_.counts[domain]);
    return newcomers_.total - most;
}

}  // namespace tierwise::traffic
