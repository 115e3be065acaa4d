#include "problem.h"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace tierwise {

std::vector<std::vector<int>> node_classes(const Problem& problem) {
    auto traits = [&](int index) {
        const Node& node = problem.nodes[index];
        return std::tie(node.cost, node.room, node.pool, node.passive_slots, node.service_slots, node.kind,
                        node.residents);
    };
    std::vector<int> order(problem.nodes.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return traits(a) < traits(b); });
    std::vector<std::vector<int>> classes;
    for (int index : order) {
        if (classes.empty() || traits(classes.back()[0]) != traits(index)) classes.emplace_back();
        classes.back().push_back(index);
    }
    return classes;
}

void complete(Problem& problem) {
    int sharers = 1;
    for (Node& node : problem.nodes) {
        node.capacity = problem.worth_of(node.room) + 1e-12;
        sharers = std::max(sharers, node.passive_slots);
        problem.dearest = std::max(problem.dearest, node.cost);
    }
    for (Group& group : problem.groups) {
        group.size = problem.worth_of(group.demand) + problem.worth_of(group.step) / sharers + 1e-12;
        for (const Offer& offer : group.offers) problem.dearest = std::max(problem.dearest, offer.price);
    }
    for (const Service& service : problem.services)
        for (const Pattern& pattern : service.patterns)
            problem.dearest = std::max(problem.dearest, pattern.cost);
}

}  // namespace tierwise
