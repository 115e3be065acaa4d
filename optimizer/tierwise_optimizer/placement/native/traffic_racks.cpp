#include "traffic_racks.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace tierwise::traffic {

namespace {

constexpr double RACK_WORK = 60, NODE_WORK = 15;

class Gathering {
public:
    Gathering(const Problem& problem, const Atlas& atlas, Arrangement& arrangement, Budget& budget)
        : problem_(problem),
          atlas_(atlas),
          arrangement_(arrangement),
          rooms_(arrangement.rooms()),
          budget_(budget),
          cost_before_(rooms_.cost()) {}

    // They wait in an order in which any first few have the tiers in the proportions of the whole.
    void lift(const std::vector<int>& replicas, Random& random) {
        std::map<int, std::vector<int>> by_group;
        for (int replica : replicas)
            if (problem_.replicas[replica].is_new)
                by_group[problem_.replicas[replica].group].push_back(replica);
        std::vector<std::pair<double, int>> turns;
        for (const auto& [group, some] : by_group) {
            const double offset = random.unit();
            for (size_t at = 0; at < some.size(); ++at)
                turns.emplace_back((at + offset) / some.size(), some[at]);
        }
        std::ranges::sort(turns);
        for (auto [turn, replica] : turns) waiting_.push_back(replica);
        for (int replica : waiting_) {
            arrangement_.lift(replica);
            count(replica, -1);
        }
    }

    // A `strict` pass keeps within uplinks, and spends no more on nodes than before.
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
        for (auto [replica, origin] : arrangement_.departures()) count(replica, 1);
        return waiting_.empty();
    }

private:
    // In the rack from which it was lifted.
    void count(int replica, int sign) {
        const auto departure =
            std::ranges::find(arrangement_.departures(), replica, &Arrangement::Departure::replica);
        count(replica, problem_.nodes[departure->origin].path[problem_.rack_depth()], sign);
    }

    void count(int replica, int rack, int sign) {
        arrangement_.ledger().count(problem_.replicas[replica], problem_.rack_depth(), rack, sign);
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

    // The most that the uplink can carry. More may load it less than fewer, as they talk among themselves.
    size_t within_uplink(const std::vector<int>& chosen, int rack) {
        const int64_t before = arrangement_.ledger().excess(rack);
        size_t most = 0;
        for (size_t at = 0; at < chosen.size(); ++at) {
            count(chosen[at], rack, 1);
            if (arrangement_.ledger().excess(rack) <= before) most = at + 1;
        }
        for (int replica : chosen) count(replica, rack, -1);
        return most;
    }

    // The cheapest, and then the one with most of the gathered replicas.
    void pick_node(int replica, int rack, bool strict, Random& random) {
        std::tuple<int64_t, int, uint64_t, int> best{INT64_MAX, 0, 0, NOWHERE};
        for (int node : atlas_.members[rack]) {
            const int64_t cost = rooms_.residents(node).empty() ? problem_.nodes[node].cost : 0;
            if ((strict && cost && rooms_.cost() + cost > cost_before_) || !arrangement_.fits(replica, node))
                continue;
            int gathered = 0;
            for (const Rooms::Resident& each : rooms_.residents(node))
                gathered += arrangement_.is_lifted(each.replica);
            best = std::min(best, {cost, -gathered, random.next(), node});
        }
        if (std::get<3>(best) != NOWHERE) arrangement_.put(replica, std::get<3>(best));
    }

    const Problem& problem_;
    const Atlas& atlas_;
    Arrangement& arrangement_;
    const Rooms& rooms_;
    Budget& budget_;
    const int64_t cost_before_;
    std::vector<int> waiting_;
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
            Arrangement& arrangement, Random& random, Budget& budget) {
    const std::vector<int> racks = nearest_first(problem, atlas, anchor, random);
    budget.charge(NODE_WORK * double(racks.size()));
    Gathering gathering(problem, atlas, arrangement, budget);
    gathering.lift(replicas, random);
    for (bool strict : {true, false}) gathering.fill(racks, strict, random);
    return gathering.finish();
}

}  // namespace tierwise::traffic
