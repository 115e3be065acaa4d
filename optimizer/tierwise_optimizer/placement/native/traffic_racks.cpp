#include "traffic_racks.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace tierwise::traffic {

namespace {

constexpr double RACK_WORK = 100, NODE_WORK = 25;

class Gathering {
public:
    Gathering(const Problem& problem, const Atlas& atlas, int highest_minded, Arrangement& arrangement,
              Budget& budget)
        : problem_(problem),
          atlas_(atlas),
          arrangement_(arrangement),
          rooms_(arrangement.rooms()),
          budget_(budget),
          highest_minded_(highest_minded),
          most_cost_(arrangement.ledger().excess() ? INT64_MAX : rooms_.cost()) {}

    // They wait in an order in which any first few have the tiers in the proportions of the whole.
    void lift(const std::vector<int>& replicas, Random& random) {
        std::map<int, std::vector<int>> by_group;
        for (int replica : replicas)
            if (problem_.replicas[replica].is_new)
                by_group[problem_.replicas[replica].group].push_back(replica);
        std::vector<std::pair<double, int>> turns;
        for (const auto& [group, some] : by_group) {
            eligibilities_.push_back(problem_.groups[group].eligibility);
            const double offset = random.unit();
            for (size_t at = 0; at < some.size(); ++at)
                turns.emplace_back((at + offset) / some.size(), some[at]);
        }
        std::ranges::sort(turns);
        for (auto [turn, replica] : turns) waiting_.push_back(replica);
        for (int replica : waiting_) {
            count(replica, rooms_.node_of(replica), -1);
            arrangement_.lift(replica);
        }
    }

    // A `strict` pass keeps within the uplinks, and within `most_cost_`.
    void fill(const std::vector<int>& racks, bool strict, Random& random) {
        for (size_t at = 0; at < racks.size() && !waiting_.empty(); ++at) {
            std::vector<int> chosen = choose_counts(racks[at]);
            if (strict) chosen.resize(within_uplink(chosen, racks[at]));
            for (int replica : chosen) pick_node(replica, racks[at], strict, random);
            std::erase_if(waiting_, [&](int replica) { return rooms_.node_of(replica) != NOWHERE; });
        }
    }

    // Leaves the ledger as it found it. Returns whether every replica has a node.
    bool finish() {
        for (auto [replica, origin] : arrangement_.departures()) {
            if (rooms_.node_of(replica) != NOWHERE) count(replica, rooms_.node_of(replica), -1);
            count(replica, origin, 1);
        }
        return waiting_.empty();
    }

private:
    // In the domains above the node whose uplinks are minded.
    void count(int replica, int node, int sign) {
        for (int depth = highest_minded_; depth <= problem_.rack_depth(); ++depth) {
            arrangement_.ledger().count(problem_.replicas[replica], depth, problem_.nodes[node].path[depth],
                                        sign);
            budget_.charge(NODE_WORK);
        }
    }

    int64_t excess_above(int node) const {
        int64_t excess = 0;
        for (int depth = highest_minded_; depth <= problem_.rack_depth(); ++depth)
            excess += arrangement_.ledger().excess(problem_.nodes[node].path[depth]);
        return excess;
    }

    // As many of each tier as the rack has places for, and of all as it has room for in total.
    std::vector<int> choose_counts(int rack) {
        std::vector<double> free(problem_.nodes[0].room.size());
        for (int node : atlas_.members[rack])
            for (int resource = 0; resource < int(free.size()); ++resource)
                free[resource] += double(std::max<int64_t>(rooms_.free(node, resource), 0));
        std::map<int, int64_t> places;
        std::vector<int> chosen;
        for (int replica : waiting_) {
            const int group = problem_.replicas[replica].group;
            if (!places.contains(group)) places[group] = count_places(replica, rack);
            const Amounts& demand = problem_.groups[group].demand;
            if (!places[group] || !std::ranges::equal(demand, free, std::less_equal<>())) continue;
            --places[group];
            for (size_t resource = 0; resource < free.size(); ++resource)
                free[resource] -= double(demand[resource]);
            chosen.push_back(replica);
        }
        budget_.charge(NODE_WORK * double(waiting_.size() + atlas_.members[rack].size()) + RACK_WORK);
        return chosen;
    }

    int64_t count_places(int replica, int rack) {
        const Group& group = problem_.groups[problem_.replicas[replica].group];
        int64_t places = 0;
        for (int node : atlas_.members[rack]) {
            if (!arrangement_.fits(replica, node)) continue;
            int64_t most = group.max_per_node;
            for (int resource = 0; resource < int(group.demand.size()); ++resource)
                if (group.demand[resource])
                    most = std::min(most, rooms_.free(node, resource) / group.demand[resource]);
            places += most;
        }
        return places;
    }

    // The most that the uplinks can carry. More may load them less than fewer, as they talk among themselves.
    size_t within_uplink(const std::vector<int>& chosen, int rack) {
        const int node = atlas_.members[rack][0];
        const int64_t before = excess_above(node);
        size_t most = 0;
        for (size_t at = 0; at < chosen.size(); ++at) {
            count(chosen[at], node, 1);
            if (excess_above(node) <= before) most = at + 1;
        }
        for (int replica : chosen) count(replica, node, -1);
        return most;
    }

    // The cheapest, then the one with most of the gathered replicas, then the one that fewest tiers could
    // use.
    void pick_node(int replica, int rack, bool strict, Random& random) {
        std::tuple<int64_t, int, int, uint64_t, int> best{INT64_MAX, 0, 0, 0, NOWHERE};
        for (int node : atlas_.members[rack]) {
            const int64_t cost = rooms_.residents(node).empty() ? problem_.nodes[node].cost : 0;
            if ((strict && cost && rooms_.cost() + cost > most_cost_) || !arrangement_.fits(replica, node))
                continue;
            int gathered = 0;
            for (const Rooms::Resident& each : rooms_.residents(node))
                gathered += arrangement_.is_lifted(each.replica);
            const int suitors = int(
                std::ranges::count_if(eligibilities_, [&](int row) { return problem_.eligible[row][node]; }));
            best = std::min(best, {cost, -gathered, suitors, random.next(), node});
        }
        if (const int node = std::get<4>(best); node != NOWHERE) {
            arrangement_.put(replica, node);
            count(replica, node, 1);
        }
    }

    const Problem& problem_;
    const Atlas& atlas_;
    Arrangement& arrangement_;
    const Rooms& rooms_;
    Budget& budget_;
    const int highest_minded_;
    const int64_t most_cost_;  // of nodes: as before, unless links are overloaded
    std::vector<int> waiting_, eligibilities_;
};

std::vector<int> nearest_first(const Problem& problem, const Atlas& atlas, int anchor, Random& random) {
    std::vector<int> racks = atlas.racks;
    random.shuffle(racks);
    for (int depth = 0; depth <= problem.rack_depth(); ++depth)
        std::ranges::stable_partition(racks, [&](int rack) {
            return problem.nodes[atlas.members[rack][0]].path[depth] == problem.nodes[anchor].path[depth];
        });
    return racks;
}

}  // namespace

bool gather(const Problem& problem, const Atlas& atlas, const std::vector<int>& replicas, int anchor,
            int highest_minded, Arrangement& arrangement, Random& random, Budget& budget) {
    const std::vector<int> racks = nearest_first(problem, atlas, anchor, random);
    budget.charge(NODE_WORK * double(racks.size()));
    Gathering gathering(problem, atlas, highest_minded, arrangement, budget);
    gathering.lift(replicas, random);
    for (bool strict : {true, false}) gathering.fill(racks, strict, random);
    return gathering.finish();
}

}  // namespace tierwise::traffic
