// Paper V's destroy operators: which part of a solution to take apart.
#pragma once

#include "part.h"

namespace tierwise {

enum class Removal {
    WORST_NODES,       // the least full
    RELATED_SERVICES,  // nodes that share services, from a poor one outwards
    ACTIVE_REPLICAS,   // of the least full nodes
    PASSIVE_REPLICAS,  // of the nodes whose pools are least shared
};

// About `rows` rows' worth of nodes, with some idle nodes, some burst replicas and all missing ones.
Selection select(const Solution& solution, Removal removal, int rows, Random& random);

// Takes replicas off a part's first nodes and back from the peers, and may change a pattern.
void displace(Solution& part, Removal removal, Random& random);

}  // namespace tierwise
