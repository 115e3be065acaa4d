// The adaptive large neighbourhood search of Paper V.
//
// Each step takes a part of the solution apart and repairs it. An operator is a way of doing both, and gets a
// share of the work that follows what it has lately gained for its work.
#pragma once

#include "budget.h"
#include "removal.h"

namespace tierwise {

enum class Repair { GREEDY, REGRET, PATTERNS };

struct Operator {
    Removal removal;
    Repair repair;
    int rows;
    bool node_swaps, peer_swaps;
    double recent_work = 0, recent_score = 0;
};

class Alns {
public:
    Alns(std::vector<Operator> operators, bool adaptive, uint64_t seed)
        : operators_(std::move(operators)), adaptive_(adaptive), random_(seed) {}

    // Starts steps until `work` is spent or the cost is down to `floor`. The result is never worse.
    Solution improve(Solution solution, double work, double floor, Budget& budget);

private:
    Operator& next_operator();
    double step(const Operator& chosen, Solution& solution, Budget& budget);

    std::vector<Operator> operators_;
    bool adaptive_;  // or else all get the same work
    Random random_;
};

}  // namespace tierwise
