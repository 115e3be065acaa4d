// Where every replica is, and a change to that which can be taken back.
//
// A change goes in steps that are ever dearer, and most are given up early: replicas are lifted and put,
// `count_traffic` brings the ledger up to date, and `judge` the rules. Then it is kept or undone.
#pragma once

#include <utility>

#include "budget.h"
#include "traffic_ledger.h"
#include "traffic_rules.h"

namespace tierwise::traffic {

class Arrangement {
public:
    struct Departure {
        int replica, origin;
    };

    Arrangement(const Problem& problem, Budget& budget);

    void lift(int replica);
    void put(int replica, int node) { rooms_.put(replica, node); }
    bool fits(int replica, int node);
    bool is_lifted(int replica) const { return is_lifted_[replica]; }
    const std::vector<Departure>& departures() const { return departures_; }

    void count_traffic();
    void judge();
    void keep();
    void undo();

    Quality quality() const;
    const Rooms& rooms() const { return rooms_; }
    Ledger& ledger() { return ledger_; }
    const std::vector<int>& replicas_of(int group) const { return judge_.replicas_of(group); }
    const std::vector<int>& rules_of(int group) const { return rules_of_[group]; }

private:
    const Problem& problem_;
    Budget& budget_;
    Rooms rooms_;
    Ledger ledger_;
    Judge judge_;
    std::vector<std::vector<int>> rules_of_;  // by group
    std::vector<int> breaches_, sizes_;       // by rule
    int64_t all_breaches_ = 0;

    std::vector<Departure> departures_;
    std::vector<char> is_lifted_, is_judged_;    // in this change: by replica, and by rule
    std::vector<std::pair<int, int>> verdicts_;  // each rule that was judged, with its breaches before
    bool is_counted_ = false;
};

}  // namespace tierwise::traffic
