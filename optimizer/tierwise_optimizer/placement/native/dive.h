// From a fractional master solution to a packing: fix the patterns, then a few nodes at a time, and generate
// columns again after each step.
//
// A dive loses most in its last few nodes, where steps are cheapest. So the steps of the best dive are kept,
// and others start again from them.
#pragma once

#include <optional>

#include "master.h"
#include "solution.h"

namespace tierwise {

// A cutoff that any packing meets if no replica is missing.
constexpr double ANY_COST = 1e300;

// A solution's loads, as columns to start from.
Relaxed columns_of(const Solution& solution, const Classes& classes);

// Both methods give a packing only if they finish within the budget, and give up as soon as the master says
// that it would cost more than `cutoff`. It may have replicas missing only if `cutoff` is infinite.
class Diver {
public:
    std::optional<Solution> dive(Workshop& workshop, const SharedProblem& problem, Restriction restriction,
                                 Relaxed relaxed, double cutoff);
    // The best of as many further dives as start within `work`.
    std::optional<Solution> dive_again(Workshop& workshop, double cutoff, double work);

private:
    struct Step {
        Restriction restriction;
        Relaxed relaxed;
        Solution solution;
        double estimate;  // of the final cost
        double work = 0;  // spent on dives from here
    };
    std::optional<Solution> descend(Workshop& workshop, Step step, size_t depth, double cutoff, double noise);

    std::vector<Step> steps_;
};

// Relax and dive, starting from this solution's loads. Then dive again, for `patience` times the work so far.
std::optional<Solution> repack(const Solution& start, double cutoff, double patience, Random& random,
                               Budget& budget);

}  // namespace tierwise
