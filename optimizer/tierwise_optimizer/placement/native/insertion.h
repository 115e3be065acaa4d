// Paper V's quick repairs: find each missing replica a node or a peer, one at a time.
#pragma once

#include "budget.h"
#include "random.h"
#include "solution.h"

namespace tierwise {

enum class Insertion {
    GREEDY,  // passive replicas first, then the largest
    REGRET,  // the one that loses most if its best place is taken
};

void insert(Solution& solution, Insertion order, Random& random, Budget& budget);

// To the cheapest peers with room. Returns how many went.
int burst(Solution& solution, int group, int count);

}  // namespace tierwise
