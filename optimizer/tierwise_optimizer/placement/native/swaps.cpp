#include "swaps.h"

#include <array>

#include "insertion.h"

namespace tierwise {

namespace {

constexpr size_t MOST_FOR_PAIRS = 10;
constexpr int MOST_PASSES = 4;

// Up to two replicas; -1 stands for none.
struct Handful {
    std::array<int, 2> groups;
    double weight;
    int count() const { return (groups[0] >= 0) + (groups[1] >= 0); }
};

template <class Weight>
std::vector<Handful> handfuls(const Counts& held, Weight weight) {
    std::vector<Handful> found{{{-1, -1}, 0}};
    for (size_t first = 0; first < held.size(); ++first) {
        const int group = held[first].group;
        found.push_back({{group, -1}, weight(group)});
        for (size_t second = first + (held[first].count < 2);
             held.size() <= MOST_FOR_PAIRS && second < held.size(); ++second)
            found.push_back({{group, held[second].group}, weight(group) + weight(held[second].group)});
    }
    return found;
}

// A quick test that ignores pools, which an exchange of passive replicas may shrink.
bool may_fit(const Solution& solution, int node, const Handful& out, const Handful& in) {
    const Problem& problem = solution.problem();
    const Load& load = solution.load(node);
    const bool frees_pool = (out.groups[0] >= 0 && is_passive(out.groups[0])) ||
                            (out.groups[1] >= 0 && is_passive(out.groups[1]));
    for (int r = 0; r < problem.resources(); ++r) {
        int64_t spare = load.spare(r) + (frees_pool ? load.pool()[r] : 0);
        for (int at : {0, 1}) {
            if (out.groups[at] >= 0) spare += problem.groups[out.groups[at]].demand[r];
            if (in.groups[at] >= 0) spare -= problem.groups[in.groups[at]].demand[r];
        }
        if (spare < 0) return false;
    }
    return true;
}

void shift(Solution& solution, int node, const Handful& handful, int sign) {
    for (int group : handful.groups)
        if (group >= 0) solution.add(node, group, sign);
}

// Whole, or not at all.
bool exchange(Solution& solution, int node, const Handful& out, const Handful& in, Budget& budget) {
    budget.charge(150);
    shift(solution, node, out, -1);
    Handful added{{-1, -1}, 0};
    for (int at = 0; at < in.count() && solution.load(node).room_for(in.groups[at]); ++at)
        solution.add(node, added.groups[at] = in.groups[at], 1);
    if (added.count() == in.count()) return true;
    shift(solution, node, added, -1);
    shift(solution, node, out, 1);
    return false;
}

void undo(Solution& solution, int node, const Handful& out, const Handful& in) {
    shift(solution, node, in, -1);
    shift(solution, node, out, 1);
}

// Moves load from the emptier node to the fuller.
bool improve_pair(Solution& solution, int emptier, int fuller, Budget& budget) {
    auto size = [&](int group) { return solution.problem().groups[group].size; };
    auto merit = [&] {
        return std::pair(solution.node_cost(emptier) + solution.node_cost(fuller),
                         solution.node_scatter(emptier) + solution.node_scatter(fuller));
    };
    const auto before = merit();
    const std::vector<Handful> gives = handfuls(solution.load(emptier).held(), size),
                               takes = handfuls(solution.load(fuller).held(), size);
    const double spare = solution.problem().nodes[fuller].capacity - solution.load(fuller).size();
    budget.charge(300 + 2.5 * double(gives.size() * takes.size()));
    for (const Handful& given : gives)
        for (const Handful& taken : takes) {
            const double gain = given.weight - taken.weight;
            if (gain < 1e-9 || gain > spare + 1e-9 || given.count() + taken.count() > 3) continue;
            budget.charge(12);
            if (!may_fit(solution, fuller, taken, given) || !may_fit(solution, emptier, given, taken) ||
                !exchange(solution, fuller, taken, given, budget))
                continue;
            if (exchange(solution, emptier, given, taken, budget)) {
                if (merit() < std::pair(before.first, before.second - 1e-12)) return true;
                undo(solution, emptier, given, taken);
            }
            undo(solution, fuller, taken, given);
        }
    return false;
}

void rehouse(Solution& solution, int node, Budget& budget) {
    const Problem& problem = solution.problem();
    for (int other = 0; other < problem.node_count(); ++other) {
        if (problem.nodes[other].cost >= problem.nodes[node].cost || !solution.load(other).empty()) continue;
        budget.charge(200);
        const Counts held = solution.load(node).held();
        Load trial(problem, problem.nodes[other]);
        auto joins = [&](const Count& each) {
            return trial.room_for(each.group, each.count) == each.count &&
                   (trial.add(each.group, each.count), true);
        };
        if (!std::all_of(held.begin(), held.end(), joins) ||
            problem.nodes[other].cost - problem.move_cost * trial.at_home() >= solution.node_cost(node))
            continue;
        solution.clear(node);
        for (const Count& each : held) solution.add(other, each.group, each.count);
        node = other;
    }
}

// The dearest offer at which a replica of the group is burst, or -1.
int dearest_used(const Solution& solution, int group) {
    int offer = int(solution.problem().groups[group].offers.size()) - 1;
    while (offer >= 0 && solution.burst(group, offer) == 0) --offer;
    return offer;
}

bool improve_with_peers(Solution& solution, int node, Random& random, Budget& budget) {
    const Problem& problem = solution.problem();
    Counts away, burstable;
    for (int group = 0; group < problem.group_count(); group += 2)
        if (dearest_used(solution, group) >= 0) away.push_back({group, 1});
    random.shuffle(away);
    away.resize(std::min(away.size(), MOST_FOR_PAIRS));
    for (const Count& each : solution.load(node).held())
        if (!problem.groups[each.group].offers.empty() && solution.peer_room_for(each.group, 0, 2) == 2)
            burstable.push_back(each);
    const auto ins = handfuls(
        away, [&](int group) { return problem.groups[group].offers[dearest_used(solution, group)].price; });
    const auto outs = handfuls(burstable, [&](int group) { return problem.groups[group].offers[0].price; });
    budget.charge(300 + 4.0 * problem.group_count() + 8.0 * double(ins.size() * outs.size()));
    const double before = solution.node_cost(node);
    for (const Handful& in : ins)
        for (const Handful& out : outs) {
            if (in.weight <= out.weight || !may_fit(solution, node, out, in) ||
                !exchange(solution, node, out, in, budget))
                continue;
            if (solution.node_cost(node) + out.weight >= before + in.weight) {
                undo(solution, node, out, in);
                continue;
            }
            for (int at = 0; at < in.count(); ++at)
                solution.send(in.groups[at], dearest_used(solution, in.groups[at]), -1);
            for (int at = 0; at < out.count(); ++at) burst(solution, out.groups[at], 1);
            return true;
        }
    return false;
}

}  // namespace

void swap_between_nodes(Solution& solution, Random& random, Budget& budget) {
    const std::vector<int> nodes = random.permutation(solution.problem().node_count());
    std::vector<int> changed_in(nodes.size(), 0);
    bool improved = true;
    for (int pass = 0; improved && pass < MOST_PASSES; ++pass) {
        improved = false;
        for (int emptier : nodes) {
            if (budget.exhausted()) return;
            for (int fuller : nodes)
                while (std::max(changed_in[emptier], changed_in[fuller]) >= pass &&
                       !solution.load(emptier).empty() && emptier != fuller &&
                       solution.load(emptier).fill() <= solution.load(fuller).fill() &&
                       improve_pair(solution, emptier, fuller, budget)) {
                    changed_in[emptier] = changed_in[fuller] = pass + 1;
                    improved = true;
                }
        }
    }
    for (int node : nodes)
        if (!solution.load(node).empty()) rehouse(solution, node, budget);
}

void swap_with_peers(Solution& solution, Random& random, Budget& budget) {
    for (int node : random.permutation(solution.problem().node_count()))
        while (!budget.exhausted() && improve_with_peers(solution, node, random, budget)) {
        }
}

}  // namespace tierwise
