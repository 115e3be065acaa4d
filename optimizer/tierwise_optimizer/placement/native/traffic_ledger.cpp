#include "traffic_ledger.h"

#include <algorithm>

namespace tierwise::traffic {

Ledger::Ledger(const Problem& problem)
    : problem_(problem),
      ends_(problem.groups.size()),
      all_(problem.groups.size() + 1),
      old_(problem.groups.size() + 1),
      links_(2 * problem.domain_count) {
    const int outside = int(problem.groups.size());
    all_[outside].total = old_[outside].total = 1;
    for (int group = 0; group < outside; ++group)
        all_[group].total = old_[group].total = problem.groups[group].away;
    for (const Flow& flow : problem.flows) {
        if (flow.source != OUTSIDE)
            ends_[flow.source][1].push_back({flow.target == OUTSIDE ? outside : flow.target, &flow});
        if (flow.target != OUTSIDE)
            ends_[flow.target][0].push_back({flow.source == OUTSIDE ? outside : flow.source, &flow});
    }
    for (const Replica& replica : problem.replicas) {
        if (ends_[replica.group][0].empty() && ends_[replica.group][1].empty()) continue;
        ++all_[replica.group].total;
        all_[replica.group].inside.resize(problem.domain_count);
        if (replica.is_new || problem.links.empty()) continue;
        ++old_[replica.group].total;
        old_[replica.group].inside.resize(problem.domain_count);
    }
    for (const Link& link : problem.links) links_[link.number] = {link.limit, link.load, link.is_bound};
    for (int domain = 0; domain < problem.domain_count; ++domain) excess_ += excess(domain);
}

int64_t Ledger::excess(int domain) const {
    int64_t sum = 0;
    for (const Load* link : {&links_[2 * domain], &links_[2 * domain + 1]})
        if (link->load > link->limit && link->new_pairs > 0) sum += link->load - link->limit;
    return sum;
}

int Ledger::move(const Replica& replica, int from, int to) {
    const int flows = int(ends_[replica.group][0].size() + ends_[replica.group][1].size());
    int operations = 0;
    for (int depth = problem_.depths() - 1; flows && depth >= 0; --depth) {
        const int left = from == NOWHERE ? NOWHERE : problem_.nodes[from].path[depth];
        const int entered = to == NOWHERE ? NOWHERE : problem_.nodes[to].path[depth];
        if (left == entered) break;
        if (left != NOWHERE) count(replica, depth, left, -1);
        if (entered != NOWHERE) count(replica, depth, entered, 1);
        operations += 2 * (flows + 2);
    }
    return operations;
}

// The count changes between the two directions, which makes a flow within one group come out right.
void Ledger::count(const Replica& replica, int depth, int domain, int sign) {
    if (all_[replica.group].inside.empty()) return;
    excess_ -= excess(domain);
    for (int outgoing : {0, 1}) {
        Load &along = links_[2 * domain + outgoing], &against = links_[2 * domain + !outgoing];
        for (const End& end : ends_[replica.group][outgoing]) {
            const int64_t together = sign * all_[end.other].in(domain);
            const int64_t apart = sign * all_[end.other].total - together;
            hops_ -= end.flow->share * together;
            cost_ -= end.flow->prices[depth] * together;
            along.load += end.flow->share * apart;
            along.new_pairs += apart;
            against.load -= end.flow->share * together;
            against.new_pairs -= together;
        }
        if (!outgoing) all_[replica.group].inside[domain] += sign;
    }
    if (!replica.is_new && !problem_.links.empty()) count_old(replica.group, domain, sign);
    excess_ += excess(domain);
}

// Takes back the pairs in which neither replica is new.
void Ledger::count_old(int group, int domain, int sign) {
    for (int outgoing : {0, 1}) {
        for (const End& end : ends_[group][outgoing]) {
            const int together = sign * old_[end.other].in(domain);
            links_[2 * domain + outgoing].new_pairs -= sign * old_[end.other].total - together;
            links_[2 * domain + !outgoing].new_pairs += together;
        }
        if (!outgoing) old_[group].inside[domain] += sign;
    }
}

}  // namespace tierwise::traffic
