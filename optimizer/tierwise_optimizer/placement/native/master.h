// The node-pattern master problem of Paper IV, solved by column generation.
//
// Rows cover each group, choose a pattern for each service, count each class's nodes and hold the peers'
// limits. A column is one load of one node. A dear variable for each row keeps it feasible.
#pragma once

#include <set>

#include "pricing.h"
#include "restriction.h"
#include "simplex.h"

namespace tierwise {

struct Column {
    int node_class;
    Counts load;  // in the order of the groups
    auto operator<=>(const Column&) const = default;
};

// Any variable but a column, in terms that outlast one master problem.
struct Variable {
    enum Kind { SLACK, PENALTY, PATTERN, BURST } kind;
    int subject;  // a row's key, a service or a group
    int option;   // a pattern or an offer
    auto operator<=>(const Variable&) const = default;
};

// What one master problem hands to the next, which starts from its basis.
struct Relaxed {
    struct Weighted {
        Column column;
        double value;
        bool basic;
    };
    std::vector<Weighted> columns;
    std::set<Variable> basic;
    std::vector<std::vector<double>> patterns;  // by service and pattern
    std::vector<double> prices;                 // by group
    double objective = 0;
    double bound = 0;  // proven
    bool finished = false;
};

// A master that gains less than this part of the dearest cost in a few rounds is as good as solved.
constexpr double STALL = 0.01;

struct Convergence {
    double cutoff;  // stop when the bound reaches this
    bool proving;   // end with exact pricing, for the bound's sake
};

// What every master problem of one search shares.
struct Workshop {
    Workshop(const Problem& problem, Random& random, Budget& budget)
        : problem(problem), classes(node_classes(problem)), random(random), budget(budget) {}

    const Problem& problem;
    Classes classes;
    Random& random;
    Budget& budget;
    TablePricer table;
};

Relaxed relax(Workshop& workshop, const Restriction& restriction, const Relaxed& start,
              const Convergence& convergence);

int master_rows(const Problem& problem);
// Whether tables can price every class of nodes, in blocks if need be.
bool is_tabular(const Problem& problem);

}  // namespace tierwise
