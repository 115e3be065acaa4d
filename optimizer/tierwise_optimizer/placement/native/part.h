// A part of a solution as a problem of its own: some nodes, all that is on them, and some of what is not.
#pragma once

#include "random.h"
#include "solution.h"

namespace tierwise {

struct Selection {
    explicit Selection(const Problem& problem)
        : loose(problem.groups.size()), repatterned(problem.services.size()) {}

    std::vector<int> nodes;
    std::vector<char> loose;        // by group: its burst and missing replicas belong to the part
    std::vector<char> repatterned;  // by service: it may change its pattern
    int peer_shares = 1;            // the part gets one such share of the room that peers have left
};

class Part {
public:
    Part(const Solution& whole, const Selection& selection);

    const Solution& start() const { return *start_; }
    // Parts whose selections are disjoint may be put back in any order.
    void put_back(const Solution& solved, Solution& whole) const;

private:
    void add_service(const Solution& whole, int service, const std::vector<int>& inside, bool repatterned,
                     Problem& problem);

    std::vector<int> nodes_, services_, groups_;  // their indices in the whole
    std::vector<std::vector<int>> patterns_;
    std::unique_ptr<Solution> start_;
};

// Disjoint parts that together hold everything, with the nodes dealt at random.
std::vector<Part> territories(const Solution& whole, int count, Random& random);

// Disjoint parts of an empty solution, with whole services of about `rows` rows and a like share of each
// class of nodes.
std::vector<Part> blocks(const Solution& empty, int rows, Random& random);

}  // namespace tierwise
