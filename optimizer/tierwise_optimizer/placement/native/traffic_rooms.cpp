#include "traffic_rooms.h"

#include <algorithm>

namespace tierwise::traffic {

Rooms::Rooms(const Problem& problem)
    : problem_(problem),
      resources_(int(problem.nodes[0].room.size())),
      counts_services_(problem.max_services <= problem.groups.back().service),
      node_of_(problem.replicas.size(), NOWHERE),
      slot_of_(problem.replicas.size()),
      tier_sizes_(problem.groups.size() / 2),
      services_(problem.nodes.size()),
      passives_(problem.nodes.size()),
      residents_(problem.nodes.size()),
      pool_(problem.nodes.size() * resources_) {
    for (const Node& node : problem.nodes) free_.insert(free_.end(), node.room.begin(), node.room.end());
    for (const Replica& replica : problem.replicas) ++tier_sizes_[replica.group / 2];
}

bool Rooms::admits(int replica, int node) const {
    const int number = problem_.replicas[replica].group;
    const Group& group = problem_.groups[number];
    if (!(problem_.replicas[replica].is_new ? problem_.eligible[group.eligibility][node]
                                            : has_home(number, node)))
        return false;
    return tier_sizes_[number / 2] <= group.max_per_node ||
           count(node, [&](int other) { return other / 2 == number / 2; }) < group.max_per_node;
}

bool Rooms::has_room(int replica, int node) const {
    const int number = problem_.replicas[replica].group;
    const Group& group = problem_.groups[number];
    for (int resource = 0, at = node * resources_; resource < resources_; ++resource, ++at)
        if (group.demand[resource] + std::max<int64_t>(group.step[resource] - pool_[at], 0) > free_[at])
            return false;
    if (number % 2 && passives_[node] >= problem_.max_passive) return false;
    return !counts_services_ || services_[node] + !hosts(node, group.service) <= problem_.max_services;
}

void Rooms::put(int replica, int node) {
    const int group = problem_.replicas[replica].group;
    book(group, node, 1);
    node_of_[replica] = node;
    slot_of_[replica] = int(residents_[node].size());
    residents_[node].push_back({replica, group});
    if (group % 2) resize_pool(node);
}

void Rooms::lift(int replica) {
    const int group = problem_.replicas[replica].group, node = node_of_[replica];
    std::vector<Resident>& residents = residents_[node];
    slot_of_[residents.back().replica] = slot_of_[replica];
    residents[slot_of_[replica]] = residents.back();
    residents.pop_back();
    node_of_[replica] = NOWHERE;
    book(group, node, -1);
    if (group % 2) resize_pool(node);
}

bool Rooms::hosts(int node, int service) const {
    return count(node, [&](int other) { return problem_.groups[other].service == service; }) > 0;
}

bool Rooms::has_home(int group, int node) const {
    const std::map<int, int>& running = problem_.groups[group].running;
    const auto home = running.find(node);
    return home != running.end() && count(node, [&](int other) { return other == group; }) < home->second;
}

void Rooms::book(int number, int node, int sign) {
    const Group& group = problem_.groups[number];
    for (int resource = 0; resource < resources_; ++resource)
        free_[node * resources_ + resource] -= sign * group.demand[resource];
    passives_[node] += sign * (number % 2);
    if (counts_services_ && !hosts(node, group.service)) services_[node] += sign;
    if (has_home(number, node)) churn_ -= sign;
    if (residents_[node].empty()) {
        node_cost_ += sign * problem_.nodes[node].cost;
        eco_ += sign * problem_.nodes[node].eco_debit;
    }
}

void Rooms::resize_pool(int node) {
    for (int resource = 0, at = node * resources_; resource < resources_; ++resource, ++at) {
        int64_t pool = 0;
        for (const Resident& resident : residents_[node])
            if (resident.group % 2) pool = std::max(pool, problem_.groups[resident.group].step[resource]);
        free_[at] -= pool - pool_[at];
        pool_[at] = pool;
    }
}

}  // namespace tierwise::traffic
