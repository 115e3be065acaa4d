#include "tree.h"

#include <cmath>
#include <utility>

#include "dive.h"

namespace tierwise {

namespace {
constexpr size_t MOST_OPEN = 1000;
}

Tree::Tree(const Solution& start, uint64_t seed)
    : problem_(start.shared_problem()),
      classes_(node_classes(*problem_)),
      random_(seed),
      closed_bound_(INFINITY) {
    open_.push_back(
        {Restriction(*problem_, classes_), std::make_shared<Relaxed>(columns_of(start, classes_)), 0});
}

double Tree::bound() const {
    double least = closed_bound_;
    for (const Branch& branch : open_) least = std::min(least, branch.bound);
    return whole_bound(least);
}

std::optional<Solution> Tree::advance(double cutoff, Budget& budget) {
    if (open_.empty()) return {};
    auto lowest = std::min_element(open_.begin(), open_.end(),
                                   [](const Branch& a, const Branch& b) { return a.bound < b.bound; });
    Workshop workshop(*problem_, random_, budget);
    auto relaxed =
        std::make_shared<Relaxed>(relax(workshop, lowest->restriction, *lowest->parent, {cutoff, true}));
    lowest->bound = std::max(lowest->bound, relaxed->bound);
    lowest->parent = relaxed;
    if (!relaxed->finished) return {};
    const Branch branch = std::move(*lowest);
    open_.erase(lowest);
    const bool is_beaten = whole_bound(branch.bound) >= cutoff;
    if (is_beaten || open_.size() >= MOST_OPEN || !split(branch, relaxed))
        closed_bound_ = std::min(closed_bound_, branch.bound);
    if (is_beaten) return {};
    return diver_.dive(workshop, problem_, branch.restriction, *relaxed,
                       std::exchange(has_dived_, true) ? cutoff - 1 : INFINITY);
}

std::optional<Solution> Tree::dive_again(double cutoff, double work, Budget& budget) {
    Workshop workshop(*problem_, random_, budget);
    return diver_.dive_again(workshop, cutoff - 1, work);
}

bool Tree::split(const Branch& branch, const std::shared_ptr<const Relaxed>& relaxed) {
    std::vector<double> nodes(classes_.size());
    for (const Relaxed::Weighted& each : relaxed->columns) nodes[each.column.node_class] += each.value;
    Branch left{branch.restriction, relaxed, branch.bound}, right = left;
    auto doubt = [](double value) { return std::min(value - std::floor(value), std::ceil(value) - value); };
    auto class_doubt = [&](size_t index) {
        return doubt(nodes[index]) * problem_->nodes[classes_[index][0]].cost / problem_->dearest;
    };
    size_t index = 0;
    for (size_t other = 1; other < classes_.size(); ++other)
        if (class_doubt(other) > class_doubt(index)) index = other;
    // With one class, rounding the bound up has done this already.
    if (classes_.size() > 1 && class_doubt(index) > 1e-3) {
        left.restriction.most_nodes[index] = int(std::floor(nodes[index]));
        right.restriction.least_nodes[index] = int(std::ceil(nodes[index]));
    } else {
        int service = -1, pattern = -1;
        double most = 1e-3;
        for (int candidate = 0; candidate < problem_->service_count(); ++candidate)
            for (int option : branch.restriction.patterns[candidate])
                if (double each = doubt(relaxed->patterns[candidate][option]); each > most)
                    std::tie(most, service, pattern) = std::tuple(each, candidate, option);
        if (service < 0) return false;
        left.restriction.patterns[service] = {pattern};
        std::erase(right.restriction.patterns[service], pattern);
    }
    open_.push_back(std::move(left));
    open_.push_back(std::move(right));
    return true;
}

}  // namespace tierwise
