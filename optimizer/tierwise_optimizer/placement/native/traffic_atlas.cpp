#include "traffic_atlas.h"

namespace tierwise::traffic {

Atlas::Atlas(const Problem& problem)
    : members(problem.domain_count),
      eligible_nodes(problem.eligible.size()),
      partners(problem.groups.size()),
      movable(problem.groups.size()),
      traffic(problem.groups.size()),
      price(problem.groups.size()) {
    for (int node = 0; node < int(problem.nodes.size()); ++node) {
        const std::vector<int>& path = problem.nodes[node].path;
        if (members[path[problem.rack_depth()]].empty()) racks.push_back(path[problem.rack_depth()]);
        for (int domain : path) members[domain].push_back(node);
        for (size_t row = 0; row < problem.eligible.size(); ++row)
            if (problem.eligible[row][node]) eligible_nodes[row].push_back(node);
    }
    std::vector<int> local(problem.groups.size());
    for (const Replica& replica : problem.replicas) ++local[replica.group];
    for (const Flow& flow : problem.flows)
        for (auto [near, far] : {std::pair(flow.source, flow.target), std::pair(flow.target, flow.source)}) {
            if (near == OUTSIDE) continue;
            const double pairs = far == OUTSIDE ? 1 : local[far] + problem.groups[far].away;
            traffic[near] += pairs * double(flow.share);
            for (int64_t each : flow.prices) price[near] += pairs * double(each);
            if (far != OUTSIDE && local[far]) partners[near].push_back(far);
        }
    for (int replica = 0; replica < int(problem.replicas.size()); ++replica) {
        const Replica& each = problem.replicas[replica];
        if (!each.is_movable) continue;
        movable[each.group].push_back(replica);
        all_movable.push_back(replica);
        if (traffic[each.group] > 0) talking.push_back(replica);
    }
}

}  // namespace tierwise::traffic
