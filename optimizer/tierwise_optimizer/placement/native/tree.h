// Branch and price: the root's bound and dive, and then a best-first tree.
//
// It branches on a class's number of nodes and on a service's patterns, which leave pricing as it is. A leaf
// where both are whole keeps its bound, whether or not its dive meets it.
#pragma once

#include <optional>

#include "dive.h"

namespace tierwise {

class Tree {
public:
    Tree(const Solution& start, uint64_t seed);

    // Solves the branch with the lowest bound and dives from it. `cutoff` is the cost of a known packing.
    // The root's dive is always finished, and may be dearer than that.
    std::optional<Solution> advance(double cutoff, Budget& budget);
    // Dives again from the steps of the best dive so far, for about `work`.
    std::optional<Solution> dive_again(double cutoff, double work, Budget& budget);
    double bound() const;
    bool is_exhausted() const { return open_.empty(); }

private:
    struct Branch {
        Restriction restriction;
        std::shared_ptr<const Relaxed> parent;
        double bound;
    };
    bool split(const Branch& branch, const std::shared_ptr<const Relaxed>& relaxed);

    SharedProblem problem_;
    Classes classes_;
    Random random_;
    std::vector<Branch> open_;
    double closed_bound_;
    Diver diver_;
    bool has_dived_ = false;
};

}  // namespace tierwise
