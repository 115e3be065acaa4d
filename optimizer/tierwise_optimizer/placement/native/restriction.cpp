#include "restriction.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace tierwise {

Restriction::Restriction(const Problem& problem, const Classes& classes)
    : placed(problem.groups.size()), least_nodes(classes.size()) {
    for (const Service& service : problem.services) {
        std::vector<int>& open = patterns.emplace_back(service.patterns.size());
        std::iota(open.begin(), open.end(), 0);
    }
    for (const std::vector<int>& alike : classes) most_nodes.push_back(int(alike.size()));
}

int Restriction::need(const Problem& problem, int group, int pattern) const {
    const Service& service = problem.services[problem.groups[group].service];
    return std::max(0, service.patterns[pattern].counts[group - service.first_group] - placed[group]);
}

std::vector<int> Restriction::most_needed(const Problem& problem) const {
    std::vector<int> most(problem.groups.size());
    for (int group = 0; group < problem.group_count(); ++group)
        for (int pattern : patterns[problem.groups[group].service])
            most[group] = std::max(most[group], need(problem, group, pattern));
    return most;
}

namespace {

double limit_charge(const Problem& problem, const Prices& prices, int group, int peer) {
    double charge = 0;
    for (int r = 0; r < problem.resources() && !prices.peer_limits.empty(); ++r)
        charge += prices.peer_limits[peer][r] * double(problem.groups[group].demand[r]);
    return charge;
}

}  // namespace

double burst_cap(const Problem& problem, const Prices& prices, int group) {
    double cap = INFINITY;
    for (const Offer& offer : problem.groups[group].offers)
        cap = std::min(cap, offer.price + limit_charge(problem, prices, group, offer.peer));
    return cap;
}

double lagrangian_bound(const Problem& problem, const Classes& classes, const Restriction& restriction,
                        const Prices& prices, const std::vector<double>& ceilings) {
    double peers = 0;
    for (size_t peer = 0; peer < prices.peer_limits.size(); ++peer)
        for (int r = 0; r < problem.resources(); ++r)
            peers += prices.peer_limits[peer][r] * double(problem.peer_room[peer][r]);
    std::vector<std::vector<std::pair<double, double>>> options;  // by service: a pattern's cost and price
    for (int index = 0; index < problem.service_count(); ++index) {
        const Service& service = problem.services[index];
        auto& open = options.emplace_back();
        for (int pattern : restriction.patterns[index]) {
            double price = 0;
            for (int group = service.first_group; group < service.first_group + service.group_count; ++group)
                price += prices.groups[group] * restriction.need(problem, group, pattern);
            open.emplace_back(service.patterns[pattern].cost, price);
        }
    }
    auto bound_at = [&](double multiple) {
        double bound = -multiple * peers;
        for (const auto& open : options) {
            double least = INFINITY;
            for (auto [cost, price] : open) least = std::min(least, cost + multiple * price);
            bound += least;
        }
        for (size_t index = 0; index < classes.size(); ++index) {
            if (restriction.most_nodes[index] == 0) continue;
            double loss = problem.nodes[classes[index][0]].cost - multiple * ceilings[index];
            bound += loss * (loss < 0 ? restriction.most_nodes[index] : restriction.least_nodes[index]);
        }
        return bound;
    };
    if (std::any_of(ceilings.begin(), ceilings.end(), [](double ceiling) { return !std::isfinite(ceiling); }))
        return 0;
    // The bound is concave in the multiple, so a golden-section search finds its top.
    constexpr double GOLDEN = 0.6180339887498949;
    double low = 0, high = 1, left = 1 - GOLDEN, right = GOLDEN, at_left = bound_at(left),
           at_right = bound_at(right);
    for (int round = 0; round < 60; ++round) {
        if (at_left < at_right) {
            low = std::exchange(left, right);
            at_left = std::exchange(at_right, bound_at(right = low + GOLDEN * (high - low)));
        } else {
            high = std::exchange(right, left);
            at_right = std::exchange(at_left, bound_at(left = high - GOLDEN * (high - low)));
        }
    }
    return std::max({at_left, at_right, bound_at(1)});
}

// A node's pool is at least the mean step of a full house of passive replicas, so each is charged that share.
double size_bound(const Problem& problem) {
    const Classes classes = node_classes(problem);
    const Restriction restriction(problem, classes);
    int sharers = 1;
    for (const Node& node : problem.nodes) sharers = std::max(sharers, node.passive_slots);
    double best = 0;
    for (int r = 0; r < problem.resources(); ++r) {
        std::vector<double> sizes, rates;
        for (const Group& group : problem.groups) {
            sizes.push_back(double(group.demand[r]) + double(group.step[r]) / sharers);
            if (!group.offers.empty() && sizes.back() > 0)
                rates.push_back(group.offers[0].price / sizes.back());
        }
        // The best price for a unit is where nodes or peers start to pay. Lower multiples are tried anyway.
        std::sort(rates.begin(), rates.end());
        std::vector<double> tried{problem.dearest};
        for (size_t at = 0; at < rates.size(); at += 1 + rates.size() / 16) tried.push_back(rates[at]);
        for (double rate : tried) {
            Prices prices;
            std::vector<double> ceilings;
            for (int group = 0; group < problem.group_count(); ++group)
                prices.groups.push_back(std::min(rate * sizes[group], burst_cap(problem, prices, group)));
            for (const std::vector<int>& alike : classes)
                ceilings.push_back(rate * double(problem.nodes[alike[0]].room[r]));
            best = std::max(best, lagrangian_bound(problem, classes, restriction, prices, ceilings));
        }
    }
    return whole_bound(best);
}

double whole_bound(double bound) { return std::ceil(bound - 1e-9 * std::abs(bound) - 1e-6); }

}  // namespace tierwise
