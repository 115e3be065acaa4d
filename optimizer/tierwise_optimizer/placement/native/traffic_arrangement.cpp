#include "traffic_arrangement.h"

namespace tierwise::traffic {

namespace {

// For a look at a node, for a replica that is lifted, for a step of the ledger, and for a replica under a
// rule.
constexpr double FIT_WORK = 32, LIFT_WORK = 110, LEDGER_WORK = 5, RULE_WORK = 8;

}  // namespace

Arrangement::Arrangement(const Problem& problem, Budget& budget)
    : problem_(problem),
      budget_(budget),
      rooms_(problem),
      ledger_(problem),
      judge_(problem, rooms_),
      rules_of_(problem.groups.size()),
      breaches_(problem.rules.size()),
      sizes_(problem.rules.size()),
      is_lifted_(problem.replicas.size()),
      is_judged_(problem.rules.size()) {
    for (int replica = 0; replica < int(problem.replicas.size()); ++replica) {
        const Replica& each = problem.replicas[replica];
        rooms_.put(replica, each.node);
        budget_.charge(LIFT_WORK + LEDGER_WORK * ledger_.move(each, NOWHERE, each.node));
    }
    for (int rule = 0; rule < int(problem.rules.size()); ++rule) {
        std::vector<int> groups = problem.rules[rule].partners;
        groups.push_back(problem.rules[rule].subject);
        for (int group : groups) {
            if (rules_of_[group].empty() || rules_of_[group].back() != rule) rules_of_[group].push_back(rule);
            sizes_[rule] += int(replicas_of(group).size()) + 2;
        }
        all_breaches_ += breaches_[rule] = judge_.breaches(problem.rules[rule]);
    }
}

void Arrangement::lift(int replica) {
    if (!std::exchange(is_lifted_[replica], true)) departures_.push_back({replica, rooms_.node_of(replica)});
    rooms_.lift(replica);
    budget_.charge(LIFT_WORK);
}

bool Arrangement::fits(int replica, int node) {
    budget_.charge(FIT_WORK);
    return rooms_.fits(replica, node);
}

void Arrangement::count_traffic() {
    for (auto [replica, origin] : departures_)
        budget_.charge(LEDGER_WORK *
                       ledger_.move(problem_.replicas[replica], origin, rooms_.node_of(replica)));
    is_counted_ = true;
}

void Arrangement::judge() {
    for (const Departure& departure : departures_)
        for (int rule : rules_of_[problem_.replicas[departure.replica].group]) {
            if (std::exchange(is_judged_[rule], true)) continue;
            verdicts_.emplace_back(rule, breaches_[rule]);
            breaches_[rule] = judge_.breaches(problem_.rules[rule]);
            all_breaches_ += breaches_[rule] - verdicts_.back().second;
            budget_.charge(RULE_WORK * sizes_[rule]);
        }
}

void Arrangement::keep() {
    for (const Departure& departure : departures_) is_lifted_[departure.replica] = false;
    for (auto [rule, before] : verdicts_) is_judged_[rule] = false;
    departures_.clear();
    verdicts_.clear();
    is_counted_ = false;
}

void Arrangement::undo() {
    for (auto [replica, origin] : departures_) {
        const int node = rooms_.node_of(replica);
        if (is_counted_) budget_.charge(LEDGER_WORK * ledger_.move(problem_.replicas[replica], node, origin));
        if (node != NOWHERE) rooms_.lift(replica);
        rooms_.put(replica, origin);
    }
    for (auto [rule, before] : verdicts_) all_breaches_ += before - std::exchange(breaches_[rule], before);
    keep();
}

Quality Arrangement::quality() const {
    return {all_breaches_,  ledger_.excess(), rooms_.cost() + ledger_.cost(),
            ledger_.hops(), rooms_.churn(),   rooms_.eco()};
}

}  // namespace tierwise::traffic
