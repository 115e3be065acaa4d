#include "generator.h"

#include <cmath>

namespace tierwise {

namespace {
constexpr double LEAST_GAIN = 1e-5;  // of the dearest cost
constexpr int TOP_LEVEL = 3;         // each level doubles the effort of one try at partial pricing
constexpr int FEWEST_SERVICES = 12;  // in one table, at the lowest level
constexpr int FEWEST_VISITS = 300;   // of one search, at the lowest level
constexpr int EXACT_VISITS = 30'000;
constexpr double CENTRE_WEIGHT = 0.7;  // in the blend
constexpr double CENTRE_PACE = 0.2;    // how far it follows the prices in a round
}  // namespace

Generator::Generator(Workshop& workshop, const Restriction& restriction, const std::vector<int>& most,
                     std::vector<double> centre, Sink add)
    : workshop_(workshop),
      restriction_(restriction),
      most_(most),
      centre_(std::move(centre)),
      add_(std::move(add)) {
    for (int index = 0; index < int(workshop.classes.size()); ++index) {
        const bool open = restriction.most_nodes[index] > 0;
        if (open) open_classes_.push_back(index);
        resources_.push_back(
            open ? TablePricer::deciding_resource(workshop.problem,
                                                  workshop.problem.nodes[workshop.classes[index][0]], most)
                 : -1);
    }
    level_ = centre_.empty() ? 0 : 1;
}

void Generator::blend(const Prices& prices, double weight) {
    const Problem& problem = workshop_.problem;
    if (centre_.empty())
        for (const Group& group : problem.groups) centre_.push_back(group.size);
    double ours = 1e-300, theirs = 0;
    for (int group = 0; group < problem.group_count(); ++group) {
        ours += centre_[group] * most_[group];
        theirs += prices.groups[group] * most_[group];
    }
    blended_ = prices;
    for (int group = 0; group < problem.group_count(); ++group) {
        centre_[group] *= theirs / ours;
        double price = weight * centre_[group] + (1 - weight) * prices.groups[group];
        blended_.groups[group] = std::min(price, burst_cap(problem, prices, group));
    }
}

PricingTask Generator::task(int node_class, const Prices& prices, double charge) {
    const Problem& problem = workshop_.problem;
    const Node& node = problem.nodes[workshop_.classes[node_class][0]];
    const double threshold = charge + LEAST_GAIN * problem.dearest;
    auto found = [&, node_class, threshold](const Counts& counts) {
        Load load(problem, node);
        double worth = 0;
        for (const Count& each : counts)
            if (int count = load.room_for(each.group, each.count)) {
                load.add(each.group, count);
                worth += count * prices.groups[each.group];
            }
        workshop_.budget.charge(700);
        if (worth <= threshold) return;
        Column column{node_class, load.held()};
        std::sort(column.load.begin(), column.load.end());
        added_ += add_(column);
    };
    // A load may be worth less at the blended prices than at the master's, which alone decide.
    return {problem, node, blended_.groups, most_, threshold / 2, found};
}

void Generator::sample(const Prices& prices, const std::vector<double>& charges, int wanted) {
    const int tries = std::max<int>(int(open_classes_.size()), wanted / 2 >> level_);
    for (int turn = 0; turn < tries && (added_ < wanted || turn < int(open_classes_.size())) &&
                       !workshop_.budget.exhausted();
         ++turn) {
        const int index = open_classes_[turn % open_classes_.size()];
        PricingTask task = this->task(index, prices, charges[index]);
        if (resources_[index] >= 0)
            workshop_.table.sample(task, resources_[index], FEWEST_SERVICES << level_, workshop_.random,
                                   workshop_.budget);
        else
            search_loads(task, FEWEST_VISITS << level_,
                         turn < int(open_classes_.size()) ? 0 : 0.1 / (1 + level_), workshop_.random,
                         workshop_.budget);
    }
}

void Generator::exhaust(const Prices& prices, const std::vector<double>& charges) {
    std::vector<double> ceilings(workshop_.classes.size());
    for (int index : open_classes_) {
        PricingTask task = this->task(index, prices, charges[index]);
        const int before = added_;
        auto has_room_to_gain = [&] {
            return added_ == before &&
                   ceilings[index] > charges[index] + 3 * LEAST_GAIN * workshop_.problem.dearest;
        };
        ceilings[index] = resources_[index] >= 0 ? workshop_.table.exhaust(task, resources_[index],
                                                                           workshop_.random, workshop_.budget)
                                                 : INFINITY;
        if (has_room_to_gain()) {
            task.threshold = charges[index];
            ceilings[index] = std::min(
                ceilings[index], search_loads(task, EXACT_VISITS, 0, workshop_.random, workshop_.budget));
        }
        blind_ |= has_room_to_gain();
    }
    bound_ = std::max(
        bound_, lagrangian_bound(workshop_.problem, workshop_.classes, restriction_, blended_, ceilings));
}

int Generator::generate(const Prices& prices, const std::vector<double>& charges, int rows, bool exactly) {
    const int wanted = 5 + rows / 2;
    added_ = 0;
    blind_ = false;
    blend(prices, CENTRE_WEIGHT);
    for (size_t group = 0; group < centre_.size(); ++group)
        centre_[group] += CENTRE_PACE * (prices.groups[group] - centre_[group]);
    if (!exactly && !open_classes_.empty()) {
        sample(prices, charges, wanted);
        if (added_ < wanted * 0.8 && level_ < TOP_LEVEL) ++level_;
        if (added_ < wanted * 0.1) {
            blend(prices, 0);
            sample(prices, charges, wanted);
        }
    }
    if (added_ == 0) {
        blend(prices, 0);
        exhaust(prices, charges);
    }
    return added_;
}

}  // namespace tierwise
