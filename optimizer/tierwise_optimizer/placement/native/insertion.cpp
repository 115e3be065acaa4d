#include "insertion.h"

#include <cmath>

namespace tierwise {

namespace {

constexpr int PEER = -2, NOWHERE = -1;
constexpr double OPENING = 1e3;  // any place that is paid for beats any that is not

struct Place {
    int node = NOWHERE;
    double misfit = 1e6;
};

// Among paid nodes the tightest fit wins, and among others the lowest price for the room that is used.
double misfit(const Solution& solution, int index, int node_index, double backlog) {
    const Problem& problem = solution.problem();
    const Group& group = problem.groups[index];
    const Node& node = problem.nodes[node_index];
    const Load& load = solution.load(node_index);
    double left = 0, growth = 0, share = 0;
    for (int r = 0; r < problem.resources(); ++r) {
        const double spare = problem.worth[r] * double(load.spare(r) - group.demand[r]);
        left += spare * spare;
        if (is_passive(index)) growth += problem.worth[r] * double(std::abs(group.step[r] - load.pool()[r]));
        if (group.demand[r] > 0) share = std::max(share, double(group.demand[r]) / double(node.room[r]));
    }
    const bool is_home = count_of(node.homes, index) > count_of(load.held(), index);
    const double fit = std::sqrt(left) + 4 * growth - is_home * (problem.move_cost > 0 ? 100 : 0.01);
    if (!load.empty() || node.cost == 0) return fit + load.empty();
    return OPENING * (1 + node.cost / problem.dearest * std::max(share, group.size / backlog)) + fit * 1e-3;
}

std::pair<Place, Place> best_places(const Solution& solution, int index, double backlog, Random& random,
                                    Budget& budget) {
    const Problem& problem = solution.problem();
    Place best, second;
    auto consider = [&](Place place) {
        if (place.misfit < best.misfit) std::swap(place, best);
        if (place.misfit < second.misfit) second = place;
    };
    for (int node = 0; node < problem.node_count(); ++node)
        if (solution.load(node).room_for(index) && random.below(32))
            consider({node, misfit(solution, index, node, backlog)});
    const std::vector<Offer>& offers = problem.groups[index].offers;
    for (int offer = 0; offer < int(offers.size()); ++offer)
        if (solution.peer_room_for(index, offer, 1))
            consider({PEER, OPENING * (1 + offers[offer].price / problem.dearest)});
    budget.charge(40 + 22.0 * problem.node_count());
    return {best, second};
}

}  // namespace

int burst(Solution& solution, int group, int count) {
    int sent = 0;
    for (int offer = 0; offer < int(solution.problem().groups[group].offers.size()); ++offer) {
        int going = solution.peer_room_for(group, offer, count - sent);
        solution.send(group, offer, going);
        sent += going;
    }
    return sent;
}

void insert(Solution& solution, Insertion order, Random& random, Budget& budget) {
    const Problem& problem = solution.problem();
    std::vector<std::pair<double, int>> waiting;
    double backlog = 0;
    for (int index = 0; index < problem.group_count(); ++index) {
        if (solution.missing(index) <= 0) continue;
        const Group& group = problem.groups[index];
        const double urgency =
            group.offers.empty() ? 1e3 * group.size : group.offers[0].price / problem.dearest;
        waiting.emplace_back(-(urgency * (1 + 0.3 * random.unit()) + 1e6 * is_passive(index)), index);
        backlog += group.size * solution.missing(index);
    }
    std::sort(waiting.begin(), waiting.end());
    while (!waiting.empty() && !budget.exhausted()) {
        size_t chosen = 0;
        Place place;
        double most_regret = -1;
        for (size_t at = 0; at < (order == Insertion::REGRET ? std::min<size_t>(waiting.size(), 8) : 1);
             ++at) {
            auto [best, second] = best_places(solution, waiting[at].second, backlog, random, budget);
            if (double regret = best.node == PEER ? 0 : second.misfit - best.misfit; regret > most_regret) {
                most_regret = regret;
                chosen = at;
                place = best;
            }
        }
        const int group = waiting[chosen].second;
        if (place.node == PEER) burst(solution, group, 1);
        else if (place.node != NOWHERE) solution.add(place.node, group, 1);
        backlog = std::max(backlog - problem.groups[group].size, 1e-9);
        if (place.node == NOWHERE || solution.missing(group) == 0) waiting.erase(waiting.begin() + chosen);
    }
}

}  // namespace tierwise
