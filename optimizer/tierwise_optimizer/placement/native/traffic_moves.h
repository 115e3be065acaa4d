// The random changes of the local search. They keep to the room of nodes, and to nothing else.
#pragma once

#include "traffic_arrangement.h"
#include "traffic_atlas.h"

namespace tierwise::traffic {

class Moves {
public:
    Moves(const Problem& problem, const Atlas& atlas, Arrangement& arrangement, Random& random)
        : problem_(problem),
          atlas_(atlas),
          arrangement_(arrangement),
          rooms_(arrangement.rooms()),
          random_(random) {}

    // Begins a change around one of the `focus` replicas. If that fails, the caller undoes it.
    bool propose(const std::vector<int>& focus);
    // A node for the replica: mostly one near a replica that it talks to.
    int destination(int replica);

private:
    int group_of(int replica) const { return problem_.replicas[replica].group; }
    int any_destination(int replica);
    int around(int node, int depth);
    std::vector<int>& lift_from(int node, std::vector<int>& lifted, int group, bool with_partners);

    bool shift(const std::vector<int>& lifted, int from, int to);
    bool evict(int node);
    bool rehouse(int replica, int vacated, int left);
    bool put_all(const std::vector<int>& lifted, int node);
    bool exchange(int first, int second);
    bool vacate(int node);
    bool transplant(const std::vector<int>& focus, int replica, int to);
    int first_fit(int replica, int domain);

    const Problem& problem_;
    const Atlas& atlas_;
    Arrangement& arrangement_;
    const Rooms& rooms_;
    Random& random_;
    std::vector<int> lifted_, evicted_;
    std::vector<std::pair<int, int>>
        images_;  // of a transplant: a domain, and a node in what takes its place
};

}  // namespace tierwise::traffic
