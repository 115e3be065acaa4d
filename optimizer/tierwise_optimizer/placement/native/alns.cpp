#include "alns.h"

#include <cmath>

#include "dive.h"
#include "insertion.h"
#include "swaps.h"

namespace tierwise {

namespace {
constexpr double LONGEST_STEP = 2e9;
constexpr double MEMORY = 3e9;  // the work over which an operator's record fades
constexpr double TEMPERATURE = 0.01;
}  // namespace

// The one that is furthest behind its share of recent work.
Operator& Alns::next_operator() {
    auto rate = [](const Operator& each) { return each.recent_score / (each.recent_work + 1e6); };
    double best_rate = 1e-30;
    for (const Operator& each : operators_) best_rate = std::max(best_rate, rate(each));
    auto lead = [&](const Operator& each) {
        // When nothing gains, the dear repair is the likeliest to.
        const double prior = each.repair == Repair::PATTERNS ? 0.3 : 0.03;
        return (each.recent_work + 1e2 * each.rows * each.rows) /
               (adaptive_ ? prior + rate(each) / best_rate : 1);
    };
    return *std::min_element(operators_.begin(), operators_.end(),
                             [&](const Operator& a, const Operator& b) { return lead(a) < lead(b); });
}

// Returns the step's score: 1 for a lower cost, and less for gathering load.
double Alns::step(const Operator& chosen, Solution& solution, Budget& budget) {
    const Problem& problem = solution.problem();
    const Part part(solution, select(solution, chosen.removal, chosen.rows, random_));
    const Quality before = part.start().quality();
    const double relating = chosen.removal == Removal::RELATED_SERVICES ? 4.0 * chosen.rows : 0;
    budget.charge(5000 + (110 + relating) * problem.node_count() + 45.0 * problem.group_count() +
                  160.0 * part.start().problem().group_count());

    std::optional<Solution> repaired;
    if (chosen.repair == Repair::PATTERNS) {
        repaired = repack(part.start(), before.missing ? INFINITY : before.cost, 0, random_, budget);
    } else {
        displace(repaired.emplace(part.start()), chosen.removal, random_);
        insert(*repaired, chosen.repair == Repair::REGRET ? Insertion::REGRET : Insertion::GREEDY, random_,
               budget);
    }
    if (!repaired) return 0;
    if (chosen.node_swaps) swap_between_nodes(*repaired, random_, budget);
    if (chosen.peer_swaps && !problem.peer_room.empty()) swap_with_peers(*repaired, random_, budget);

    // Annealing applies to the scatter alone, so the cost never rises.
    const Quality after = repaired->quality();
    if (after >
        Quality{before.missing, before.cost, before.scatter - TEMPERATURE * std::log(1 - random_.unit())})
        return 0;
    part.put_back(*repaired, solution);
    return after.missing < before.missing || after.cost < before.cost
               ? 1
               : std::clamp(before.scatter - after.scatter, 0.0, 1.0) * 0.1;
}

Solution Alns::improve(Solution solution, double work, double floor, Budget& budget) {
    for (bool settled = false; !settled && budget.spent() < work && !budget.exhausted();) {
        Operator& chosen = next_operator();
        Budget share = budget.share(LONGEST_STEP);
        const double score = step(chosen, solution, share);
        budget.charge(share.spent());
        const double fading = std::exp(-share.spent() / MEMORY);
        for (Operator& each : operators_) {
            each.recent_work *= fading;
            each.recent_score *= fading;
        }
        chosen.recent_work += share.spent();
        chosen.recent_score += score;
        settled = score == 1 && solution.quality() < Quality{0, floor, INFINITY};
    }
    return solution;
}

}  // namespace tierwise
