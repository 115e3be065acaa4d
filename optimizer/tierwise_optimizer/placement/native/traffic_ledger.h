// Link loads, hops and prices. All are sums over domains, of what the counts in that one domain give.
#pragma once

#include <array>

#include "traffic_problem.h"

namespace tierwise::traffic {

// A replica that is on no node counts as being outside every domain.
class Ledger {
public:
    explicit Ledger(const Problem& problem);

    // Either node may be NOWHERE. Returns the count of operations.
    int move(const Replica& replica, int from, int to);
    // Counts a replica into or out of one domain, and no other.
    void count(const Replica& replica, int depth, int domain, int sign);

    int64_t excess() const { return excess_; }
    int64_t excess(int domain) const;
    int64_t cost() const { return cost_; }
    int64_t hops() const { return hops_; }

private:
    struct End {
        int other;
        const Flow* flow;
    };
    struct Tally {
        int total = 0;
        std::vector<int> inside;  // by domain; empty if it would stay all zeros
        int in(int domain) const { return inside.empty() ? 0 : inside[domain]; }
    };
    struct Load {
        int64_t limit = INT64_MAX, load = 0, new_pairs = 0;
    };

    void count_old(int group, int domain, int sign);

    const Problem& problem_;
    std::vector<std::array<std::vector<End>, 2>> ends_;  // by group: incoming and outgoing
    std::vector<Tally> all_, old_;                       // by group, and last for outside
    std::vector<Load> links_;
    int64_t excess_ = 0, cost_ = 0, hops_ = 0;
};

}  // namespace tierwise::traffic
