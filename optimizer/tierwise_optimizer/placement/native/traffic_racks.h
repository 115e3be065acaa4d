// A fresh start for some replicas: counts per rack first and nodes afterwards, after Santos, Zhu and Crowder.
#pragma once

#include "traffic_arrangement.h"
#include "traffic_atlas.h"

namespace tierwise::traffic {

// Begins a change that gathers the new ones among the replicas in the racks nearest to the `anchor` node.
// Like any move, it may break rules and limits. It tries to keep within the uplinks from depth
// `highest_minded` down. If it fails, the caller undoes it.
bool gather(const Problem& problem, const Atlas& atlas, const std::vector<int>& replicas, int anchor,
            int highest_minded, Arrangement& arrangement, Random& random, Budget& budget);

}  // namespace tierwise::traffic
