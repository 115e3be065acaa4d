// Finds columns for a master problem: by quick, partial pricing while that yields, and then by exact pricing.
//
// A master's prices swing wildly at first. Loads are therefore sought at a blend of those and a centre, which
// starts in proportion to the replicas' sizes and follows the prices slowly.
#pragma once

#include "master.h"

namespace tierwise {

class Generator {
public:
    using Sink = std::function<bool(const Column&)>;

    Generator(Workshop& workshop, const Restriction& restriction, const std::vector<int>& most,
              std::vector<double> centre, Sink add);

    // Returns how many columns were added. With `exactly`, it prices in full, which improves the bound.
    int generate(const Prices& prices, const std::vector<double>& charges, int rows, bool exactly);
    double bound() const { return bound_; }
    // Full pricing could not settle every class, so the bound will not meet the objective.
    bool is_blind() const { return blind_; }

private:
    void blend(const Prices& prices, double weight);
    PricingTask task(int node_class, const Prices& prices, double charge);
    void sample(const Prices& prices, const std::vector<double>& charges, int wanted);
    void exhaust(const Prices& prices, const std::vector<double>& charges);

    Workshop& workshop_;
    const Restriction& restriction_;
    const std::vector<int>& most_;
    std::vector<double> centre_;
    Sink add_;
    std::vector<int> open_classes_, resources_;  // a class's deciding resource, or -1
    Prices blended_;
    int level_ = 0, added_ = 0;
    double bound_ = 0;
    bool blind_ = false;
};

}  // namespace tierwise
