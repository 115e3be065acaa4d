#include "solution.h"

namespace tierwise {

namespace {
constexpr double HOME_SCATTER = 1e-3;
}

Solution::Solution(SharedProblem problem)
    : problem_(std::move(problem)), choices_(problem_->services.size()), peer_room_(problem_->peer_room) {
    loads_.reserve(problem_->nodes.size());
    for (const Node& node : problem_->nodes) loads_.emplace_back(*problem_, node);
    for (int group = 0; group < problem_->group_count(); ++group) {
        missing_.push_back(wanted(group));
        first_offer_.push_back(int(burst_.size()));
        burst_.resize(burst_.size() + problem_->groups[group].offers.size());
    }
}

int Solution::wanted(int group) const {
    int index = problem_->groups[group].service;
    const Service& service = problem_->services[index];
    return service.patterns[choices_[index]].counts[group - service.first_group];
}

int Solution::burst(int group) const {
    int total = 0;
    for (size_t offer = 0; offer < problem_->groups[group].offers.size(); ++offer)
        total += burst(group, int(offer));
    return total;
}

void Solution::choose(int index, int pattern) {
    const Service& service = problem_->services[index];
    for (int at = 0; at < service.group_count; ++at)
        missing_[service.first_group + at] +=
            service.patterns[pattern].counts[at] - service.patterns[choices_[index]].counts[at];
    choices_[index] = pattern;
}

void Solution::add(int node, int group, int count) {
    if (count == 0) return;
    loads_[node].add(group, count);
    missing_[group] -= count;
}

void Solution::clear(int node) {
    for (const Count& each : loads_[node].held()) missing_[each.group] += each.count;
    loads_[node] = Load(*problem_, problem_->nodes[node]);
}

void Solution::send(int index, int offer, int count) {
    const Group& group = problem_->groups[index];
    burst_[first_offer_[index] + offer] += count;
    missing_[index] -= count;
    Amounts& room = peer_room_[group.offers[offer].peer];
    for (size_t r = 0; r < room.size(); ++r)
        if (problem_->peer_room[group.offers[offer].peer][r] >= 0) room[r] -= group.demand[r] * count;
}

int Solution::peer_room_for(int index, int offer, int wanted) const {
    const Group& group = problem_->groups[index];
    const Amounts& room = peer_room_[group.offers[offer].peer];
    int64_t most = wanted;
    for (size_t r = 0; r < room.size(); ++r)
        if (room[r] >= 0 && group.demand[r] > 0) most = std::min(most, room[r] / group.demand[r]);
    return int(most);
}

double Solution::node_cost(int node) const {
    return loads_[node].empty() ? 0
                                : problem_->nodes[node].cost - problem_->move_cost * loads_[node].at_home();
}

double Solution::node_scatter(int node) const {
    const Load& load = loads_[node];
    return -load.fill() * load.size() - HOME_SCATTER * load.at_home();
}

Quality Solution::quality() const {
    Quality quality{0, 0, 0};
    for (int node = 0; node < problem_->node_count(); ++node) {
        quality.cost += node_cost(node);
        quality.scatter += node_scatter(node);
    }
    for (int service = 0; service < problem_->service_count(); ++service)
        quality.cost += problem_->services[service].patterns[choices_[service]].cost;
    for (int index = 0; index < problem_->group_count(); ++index) {
        const Group& group = problem_->groups[index];
        quality.missing += std::abs(missing_[index]);
        // Every running replica that is still wanted counts as moved here, and node_cost refunds those that
        // stay.
        quality.cost += problem_->move_cost * std::min(group.running, wanted(index));
        for (size_t offer = 0; offer < group.offers.size(); ++offer)
            quality.cost += group.offers[offer].price * burst(index, int(offer));
        // Twice the most that a replica can add to the sum of squares, so that a smaller pattern always wins.
        quality.scatter += 2 * group.size * (wanted(index) - burst(index));
    }
    return quality;
}

}  // namespace tierwise
