// What the search looks up and never changes: who talks to whom, and what lies where in the tree.
#pragma once

#include "random.h"
#include "traffic_problem.h"

namespace tierwise::traffic {

struct Atlas {
    explicit Atlas(const Problem& problem);

    std::vector<std::vector<int>> members;         // by domain, its nodes
    std::vector<int> racks;                        // the domains at `Problem::rack_depth`
    std::vector<std::vector<int>> eligible_nodes;  // by row of `Problem::eligible`
    std::vector<std::vector<int>> partners;        // by group, those that it has a flow with
    std::vector<std::vector<int>> movable;         // by group, its replicas that are
    std::vector<double> traffic, price;            // by group, of one replica that is apart from all others
    std::vector<int> all_movable, talking;         // replicas; the second are movable and have flows
};

template <class T>
const T& pick(const std::vector<T>& items, Random& random) {
    return items[random.below(items.size())];
}

}  // namespace tierwise::traffic
