// The packing problem: placement without topology rules, and with one cost to minimise.
//
// Replicas that may not move have been folded into their nodes. A tier's active group has an even index and
// its passive group the next one. Costs are whole numbers held in doubles.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace tierwise {

using Amounts = std::vector<int64_t>;  // by resource

struct Count {
    int group;
    int count;
    auto operator<=>(const Count&) const = default;
};
using Counts = std::vector<Count>;

inline int count_of(const Counts& counts, int group) {
    for (const Count& each : counts)
        if (each.group == group) return each.count;
    return 0;
}

inline bool is_passive(int group) { return group % 2 == 1; }

struct Offer {
    int peer;
    double price;
};

struct Group {
    int service;
    int max_per_node;  // for the tier's two groups together
    int eligibility;   // a row of Problem::eligible
    Amounts demand;
    Amounts step;               // from passive to active
    std::vector<Offer> offers;  // cheapest first
    double size = 0;            // the worth of its demand and of its share of a pool
    int running = 0;            // how many could stay where they run, in this problem or outside it
};

struct Pattern {
    std::vector<int> counts;  // by group of the service
    double cost;
};

struct Service {
    int first_group;
    int group_count;
    std::vector<Pattern> patterns;
};

struct Node {
    Amounts room;  // for new replicas and the whole pool
    Amounts pool;  // what the fixed replicas need of it
    int passive_slots;
    int service_slots;  // for services that are not resident
    int kind;           // a column of Problem::eligible
    double cost;
    Counts residents;     // fixed replicas of the problem's services
    Counts homes;         // where replicas run now, although they may move
    double capacity = 0;  // the worth of its room
};

struct Problem {
    std::vector<Node> nodes;
    std::vector<Group> groups;
    std::vector<Service> services;
    std::vector<Amounts> peer_room;  // negative where a peer sets no limit
    std::shared_ptr<const std::vector<std::vector<char>>> eligible;
    std::vector<double> worth;  // by resource: weights that make amounts comparable
    double move_cost = 0;
    double dearest = 1;  // the largest single cost

    int resources() const { return int(worth.size()); }
    int node_count() const { return int(nodes.size()); }
    int group_count() const { return int(groups.size()); }
    int service_count() const { return int(services.size()); }

    double worth_of(const Amounts& amounts) const {
        double total = 0;
        for (int r = 0; r < resources(); ++r) total += worth[r] * double(amounts[r]);
        return total;
    }

    bool admits(const Node& node, int group) const {
        return (*eligible)[groups[group].eligibility][node.kind];
    }

    bool is_resident(const Node& node, int service) const {
        for (const Count& each : node.residents)
            if (groups[each.group].service == service) return true;
        return false;
    }

    // How many more replicas of the group's tier the node may take.
    int tier_room(const Node& node, int group) const {
        return groups[group].max_per_node - count_of(node.residents, group) -
               count_of(node.residents, group ^ 1);
    }

    // The rows that a service takes in the master problem.
    int rows_of(const Service& service) const {
        int rows = service.patterns.size() > 1;
        for (int at = 0; at < service.group_count; ++at) {
            bool wanted = false;
            for (const Pattern& pattern : service.patterns) wanted |= pattern.counts[at] > 0;
            rows += wanted;
        }
        return rows;
    }
};
using SharedProblem = std::shared_ptr<const Problem>;

// Nodes that no rule or cost tells apart, homes aside.
std::vector<std::vector<int>> node_classes(const Problem& problem);

// Fills in what is derived: sizes, capacities and the dearest cost.
void complete(Problem& problem);

}  // namespace tierwise
