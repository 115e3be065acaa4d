#include "dive.h"

#include <cmath>

#include "homing.h"
#include "insertion.h"

namespace tierwise {

namespace {

constexpr double STEP_SHARE = 0.06;  // of the nodes that are left
// How much chance has to say in what is fixed next, in a first dive and in later ones.
constexpr double FIRST_NOISE = 0.1, LATER_NOISE = 0.6;

// Fixes what the master has all but decided, and the surer half of the rest. False when none is left to fix.
bool fix_patterns(const Relaxed& relaxed, Restriction& restriction, double noise, Random& random) {
    std::vector<std::tuple<double, int, int>> doubtful;
    for (int service = 0; service < int(relaxed.patterns.size()); ++service) {
        const std::vector<double>& weights = relaxed.patterns[service];
        int best = restriction.patterns[service][0];
        for (int pattern : restriction.patterns[service])
            if (weights[pattern] > weights[best]) best = pattern;
        if (weights[best] > 0.99) restriction.patterns[service] = {best};
        else doubtful.emplace_back(-weights[best] - noise * random.unit(), service, best);
    }
    std::sort(doubtful.begin(), doubtful.end());
    for (size_t rank = 0; rank < (doubtful.size() + 1) / 2; ++rank)
        restriction.patterns[std::get<1>(doubtful[rank])] = {std::get<2>(doubtful[rank])};
    return !doubtful.empty();
}

// Fixes every whole node, and rounds the heaviest columns up. Returns how many nodes it fixed.
int fix_columns(Workshop& workshop, const Relaxed& relaxed, double noise, Restriction& restriction,
                Solution& solution) {
    int fixed = 0;
    auto fix = [&](const Column& column) {
        const int index = column.node_class;
        auto is_needed = [&](const Count& each) { return each.count <= solution.missing(each.group); };
        if (restriction.most_nodes[index] == 0 ||
            (fixed > 0 && !std::all_of(column.load.begin(), column.load.end(), is_needed)))
            return false;
        const std::vector<int>& alike = workshop.classes[index];
        const int node =
            *std::find_if(alike.begin(), alike.end(), [&](int each) { return solution.load(each).empty(); });
        for (const Count& each : column.load) {
            const int count = std::min(each.count, solution.missing(each.group));
            solution.add(node, each.group, count);
            restriction.placed[each.group] += count;
        }
        if (solution.load(node).empty()) return false;
        --restriction.most_nodes[index];
        restriction.least_nodes[index] = std::max(0, restriction.least_nodes[index] - 1);
        ++fixed;
        return true;
    };
    double remaining = 0;
    std::vector<std::pair<double, const Column*>> fractional;
    for (const Relaxed::Weighted& each : relaxed.columns) {
        if (each.value < 1e-4) continue;
        remaining += each.value;
        double left = each.value;
        while (left > 0.999 && fix(each.column)) --left;
        // Passive replicas cannot burst, and are the likeliest to be stranded if they are left for last.
        int passives = 0;
        for (const Count& held : each.column.load) passives += is_passive(held.group) * held.count;
        if (left > 1e-3)
            fractional.emplace_back(left * (1 + 0.7 * (passives > 0) + noise * workshop.random.unit()),
                                    &each.column);
    }
    std::stable_sort(fractional.begin(), fractional.end(),
                     [](const auto& a, const auto& b) { return a.first > b.first; });
    const int wanted = std::max(1, int(STEP_SHARE * remaining + 0.5));
    for (size_t rank = 0; rank < fractional.size() && fixed < wanted; ++rank)
        if (fixed == 0 || fractional[rank].first > 0.6 * fractional[0].first) fix(*fractional[rank].second);
    return fixed;
}

}  // namespace

Relaxed columns_of(const Solution& solution, const Classes& classes) {
    Relaxed relaxed;
    for (int index = 0; index < int(classes.size()); ++index)
        for (int node : classes[index]) {
            Column column{index, solution.load(node).held()};
            std::sort(column.load.begin(), column.load.end());
            if (!column.load.empty()) relaxed.columns.push_back({column, 1, false});
        }
    return relaxed;
}

std::optional<Solution> Diver::dive(Workshop& workshop, const SharedProblem& problem, Restriction restriction,
                                    Relaxed relaxed, double cutoff) {
    const double estimate = relaxed.objective;
    return descend(workshop, {std::move(restriction), std::move(relaxed), Solution(problem), estimate}, 0,
                   cutoff, FIRST_NOISE);
}

// If it succeeds, its steps replace those from `depth` on.
std::optional<Solution> Diver::descend(Workshop& workshop, Step step, size_t depth, double cutoff,
                                       double noise) {
    const Problem& problem = workshop.problem;
    const Convergence convergence{INFINITY, false};
    std::vector<Step> taken;
    while (true) {
        if (!step.relaxed.finished || step.estimate > cutoff + STALL * problem.dearest) return {};
        taken.push_back(step);
        workshop.budget.charge(100.0 * double(step.relaxed.columns.size() + problem.nodes.size()));
        if (!fix_patterns(step.relaxed, step.restriction, noise, workshop.random)) {
            for (int service = 0; service < problem.service_count(); ++service)
                step.solution.choose(service, step.restriction.patterns[service][0]);
            if (fix_columns(workshop, step.relaxed, noise, step.restriction, step.solution) == 0) break;
        }
        step.relaxed = relax(workshop, step.restriction, step.relaxed, convergence);
        step.estimate = step.relaxed.objective;
        for (int node = 0; node < problem.node_count(); ++node)
            step.estimate += step.solution.load(node).empty() ? 0 : problem.nodes[node].cost;
        step.work = 0;
    }
    insert(step.solution, Insertion::GREEDY, workshop.random, workshop.budget);
    send_home(step.solution, workshop.classes, workshop.budget);
    const Quality quality = step.solution.quality();
    if (std::isfinite(cutoff) && (quality.missing > 0 || quality.cost > cutoff)) return {};
    steps_.erase(steps_.begin() + depth, steps_.end());
    std::move(taken.begin(), taken.end(), std::back_inserter(steps_));
    return std::move(step.solution);
}

// Each step gets work in proportion to how far its estimate lies below the cutoff.
std::optional<Solution> Diver::dive_again(Workshop& workshop, double cutoff, double work) {
    std::optional<Solution> best;
    const double end = workshop.budget.spent() + work, dearest = workshop.problem.dearest;
    while (workshop.budget.spent() < end && !workshop.budget.exhausted()) {
        size_t chosen = steps_.size();
        double least = INFINITY;
        for (size_t at = 0; at < steps_.size(); ++at) {
            const double slack = std::min(cutoff - steps_[at].estimate, 0.5 * dearest) + STALL * dearest;
            const double expected = 30 * std::pow(steps_[at].relaxed.columns.size(), 2);
            if (double lead = (steps_[at].work + expected) / slack; slack > 0 && lead < least)
                std::tie(least, chosen) = std::pair(lead, at);
        }
        if (chosen == steps_.size()) break;
        const double before = workshop.budget.spent();
        std::optional<Solution> found = descend(workshop, steps_[chosen], chosen, cutoff, LATER_NOISE);
        steps_[chosen].work += workshop.budget.spent() - before;
        if (!found) continue;
        cutoff = found->quality().cost - 1;
        best = std::move(found);
    }
    return best;
}

std::optional<Solution> repack(const Solution& start, double cutoff, double patience, Random& random,
                               Budget& budget) {
    const double before = budget.spent();
    Workshop workshop(start.problem(), random, budget);
    Restriction restriction(start.problem(), workshop.classes);
    Relaxed relaxed = relax(workshop, restriction, columns_of(start, workshop.classes), {INFINITY, false});
    Diver diver;
    std::optional<Solution> first =
        diver.dive(workshop, start.shared_problem(), std::move(restriction), std::move(relaxed), cutoff);
    if (!first) return {};
    const Quality quality = first->quality();
    std::optional<Solution> better = diver.dive_again(workshop, quality.missing ? ANY_COST : quality.cost - 1,
                                                      patience * (budget.spent() - before));
    return better ? better : first;
}

}  // namespace tierwise
