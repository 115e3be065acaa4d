// The pricing problem of Paper IV: the most valuable load for one class of nodes, at given prices.
#pragma once

#include <functional>

#include "budget.h"
#include "load.h"
#include "random.h"

namespace tierwise {

struct PricingTask {
    const Problem& problem;
    const Node& node;
    const std::vector<double>& prices;  // by group
    const std::vector<int>& most;       // by group: no load needs more
    double threshold;                   // only loads worth more than this are of interest
    std::function<void(const Counts&)> found;
};

// Dynamic programming over one resource, the services and the passive replicas, for one pool size at a time.
// It ignores the other resources, so its loads may need trimming and its optimum is an upper bound.
class TablePricer {
public:
    // The resource that decides what fits on the node, or -1 if several do or the table would be too large.
    // `in_blocks` says that only part of the problem will be priced at a time.
    static int deciding_resource(const Problem& problem, const Node& node, const std::vector<int>& most,
                                 bool in_blocks = false);

    // One table, for a random pool size and `services` random services.
    void sample(const PricingTask& task, int resource, int services, Random& random, Budget& budget);
    // Every pool size and service. Returns an upper bound on any load's worth.
    double exhaust(const PricingTask& task, int resource, Random& random, Budget& budget);

private:
    struct Option {
        int active, passive, weight;
        float profit;
    };
    struct Step {
        int tier, first_option, last_option;
        size_t before, after;  // tables
    };
    struct Stage {
        int first_step, last_step, shift;
        size_t before, after;
    };
    struct Ending {
        float value;
        int stage, step, option;
    };

    std::vector<int> candidates(const PricingTask& task) const;
    std::vector<int64_t> pool_sizes(const PricingTask& task, const std::vector<int>& services) const;
    void add_steps(const PricingTask& task, int tier, int64_t pool);
    float fill(const PricingTask& task, const std::vector<int>& services, int64_t pool, size_t endings,
               Budget& budget);
    void apply(const Step& step, int layers);
    Counts trace(const Ending& ending) const;
    size_t cell(int layer, int passives, int weight) const {
        return (size_t(layer) * depth_ + passives) * width_ + weight;
    }

    int resource_ = 0, layers_ = 1, depth_ = 1, width_ = 1;
    std::vector<float> tables_;
    std::vector<Option> options_;
    std::vector<Step> steps_;
    std::vector<Stage> stages_;
};

// Depth-first branch and bound over all resources, cut off after `visits` steps. `noise` shuffles the order.
// Returns an upper bound on any load's worth, which is exact if the search finished.
double search_loads(const PricingTask& task, int visits, double noise, Random& random, Budget& budget);

}  // namespace tierwise
