// Paper V's local search: exchanges of one or two replicas, made while any improves the solution.
#pragma once

#include "budget.h"
#include "random.h"
#include "solution.h"

namespace tierwise {

// Between two nodes, and of a node's whole load to a cheaper idle one.
void swap_between_nodes(Solution& solution, Random& random, Budget& budget);

// Between a node and the peers.
void swap_with_peers(Solution& solution, Random& random, Budget& budget);

}  // namespace tierwise
