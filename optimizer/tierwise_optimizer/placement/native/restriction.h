// What a dive or a branch has decided so far, and the bound that any prices prove under those decisions.
#pragma once

#include "problem.h"

namespace tierwise {

using Classes = std::vector<std::vector<int>>;

struct Restriction {
    Restriction(const Problem& problem, const Classes& classes);

    int need(const Problem& problem, int group, int pattern) const;
    // By group, the most that any open pattern still needs.
    std::vector<int> most_needed(const Problem& problem) const;

    std::vector<std::vector<int>> patterns;  // by service: those still open
    std::vector<int> placed;                 // by group
    std::vector<int> least_nodes;            // by class: still to be used
    std::vector<int> most_nodes;
};

struct Prices {
    std::vector<double> groups;
    std::vector<std::vector<double>> peer_limits;  // by peer and resource; may be empty
};

// Lagrange's bound, at the best multiple of these prices. `ceilings` bound a load's worth, by class. The
// prices of groups must be no higher than `burst_cap`.
double lagrangian_bound(const Problem& problem, const Classes& classes, const Restriction& restriction,
                        const Prices& prices, const std::vector<double>& ceilings);

// The least that bursting one replica of the group costs, with its use of the peer's limit.
double burst_cap(const Problem& problem, const Prices& prices, int group);

// The best bound from prices in proportion to one resource. It needs no master, so it suits any problem.
double size_bound(const Problem& problem);

// Costs are whole numbers, so a bound rounds up.
double whole_bound(double bound);

}  // namespace tierwise
