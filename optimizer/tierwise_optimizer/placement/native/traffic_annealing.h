// Simulated annealing on the nodes of replicas: once over all that talk, and then over one cluster at a time.
#pragma once

#include <utility>

#include "budget.h"
#include "traffic_problem.h"

namespace tierwise::traffic {

// Returns the best that it saw, as a node for each replica, which is no worse than the start. Rules and link
// limits are penalties on the way, so a start that overloads links is mended as far as it can be. Given
// `urgent` groups, it looks only at their clusters and at overloaded links. With an odd seed it first tries
// to mend links at no further cost. Some replica must be movable.
std::pair<Quality, std::vector<int>> anneal(const Problem& problem, const std::vector<int>& urgent,
                                            double work, uint64_t seed, Budget& budget);

}  // namespace tierwise::traffic
