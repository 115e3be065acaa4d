// A packing. It keeps every rule, but may leave replicas without a place.
#pragma once

#include "load.h"

namespace tierwise {

// The lesser is the better. `scatter` leads a search across plateaus of equal cost: it falls as load gathers
// on fewer nodes, and as replicas stay where they run.
struct Quality {
    int missing;
    double cost;
    double scatter;
    auto operator<=>(const Quality&) const = default;
};

class Solution {
public:
    // Every service in its first pattern, with nothing placed.
    explicit Solution(SharedProblem problem);

    const Problem& problem() const { return *problem_; }
    const SharedProblem& shared_problem() const { return problem_; }
    const Load& load(int node) const { return loads_[node]; }
    int choice(int service) const { return choices_[service]; }
    int missing(int group) const { return missing_[group]; }
    int burst(int group, int offer) const { return burst_[first_offer_[group] + offer]; }
    int burst(int group) const;
    const Amounts& peer_room(int peer) const { return peer_room_[peer]; }
    int wanted(int group) const;

    void choose(int service, int pattern);
    void add(int node, int group, int count);
    void send(int group, int offer, int count);
    void clear(int node);
    int peer_room_for(int group, int offer, int wanted) const;

    Quality quality() const;
    // One node's part in the cost and the scatter.
    double node_cost(int node) const;
    double node_scatter(int node) const;

private:
    SharedProblem problem_;
    std::vector<Load> loads_;
    std::vector<int> choices_, missing_, first_offer_, burst_;
    std::vector<Amounts> peer_room_;
};

}  // namespace tierwise
