// Replicas on a network's tree. Their counts are settled, and all that is left to choose is their nodes.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <vector>

namespace tierwise::traffic {

using Amounts = std::vector<int64_t>;
constexpr int NOWHERE = -1, OUTSIDE = -1;

struct Node {
    Amounts room;
    int64_t cost, eco_debit;
    std::vector<int> path;  // its domain at each depth; the last is its own
};

// A tier's active group has an even number, and its passive group the next one.
struct Group {
    int service, max_per_node;
    int eligibility;  // a row of `Problem::eligible`
    int away;         // replicas on peers
    Amounts demand, step;
    std::map<int, int> running;  // by node
};

// A movable replica that is not new is a survivor of a shrinking group. It can be any of those that run.
struct Replica {
    int group, node;
    bool is_new, is_movable;
};

// `share` is the load of one pair, and `prices` are those of a pair that is apart, by depth.
struct Flow {
    int source, target;
    int64_t share;
    Amounts prices;
};

// Links are numbered twice their domain, plus one if outgoing. The load is that of the flows left out.
struct Link {
    int number;
    int64_t limit, load;
    bool is_bound;
};

enum class Kind { APART, NEAR, SPREAD, TOGETHER, SPAN };

// `foreign` has an entry for each domain, and a node in none has its size for a domain. `number` is the skew
// of SPREAD and the domains that SPAN needs. `flag` says that NEAR may found a domain, that SPREAD has enough
// domains, or that TOGETHER has a replica staying on a peer.
struct Rule {
    Kind kind;
    int subject;
    std::vector<int> partners;
    int topology;  // a row of `Problem::topologies`
    std::vector<int> foreign;
    int number;
    bool flag;
};

struct Problem {
    std::vector<Node> nodes;
    std::vector<Group> groups;
    std::vector<Replica> replicas;
    std::vector<Flow> flows;
    std::vector<Link> links;
    std::vector<Rule> rules;
    std::vector<std::vector<bool>> eligible;   // by row and node
    std::vector<std::vector<int>> topologies;  // by row and node
    int domain_count, max_services, max_passive;
    int64_t move_cost;

    int depths() const { return int(nodes[0].path.size()); }
    // The depth of the lowest domains above the nodes, if there are any.
    int rack_depth() const { return depths() > 1 ? depths() - 2 : 0; }
};

// The lesser is the better. Cost, hops and churn leave out a constant.
struct Quality {
    int64_t breaches, excess, cost, hops, churn, eco;
    auto operator<=>(const Quality&) const = default;
};

}  // namespace tierwise::traffic
