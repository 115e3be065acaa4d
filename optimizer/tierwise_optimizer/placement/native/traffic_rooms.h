// What each node holds, what else it could, and what the nodes in use cost.
#pragma once

#include "traffic_problem.h"

namespace tierwise::traffic {

class Rooms {
public:
    struct Resident {
        int replica, group;
    };

    explicit Rooms(const Problem& problem);

    // Whether the replica could be there if others made room.
    bool admits(int replica, int node) const;
    bool has_room(int replica, int node) const;
    bool fits(int replica, int node) const { return has_room(replica, node) && admits(replica, node); }
    void put(int replica, int node);
    void lift(int replica);

    int node_of(int replica) const { return node_of_[replica]; }
    const std::vector<Resident>& residents(int node) const { return residents_[node]; }
    int64_t free(int node, int resource) const { return free_[node * resources_ + resource]; }
    int64_t cost() const { return node_cost_ + churn_ * problem_.move_cost; }
    int64_t churn() const { return churn_; }
    int64_t eco() const { return eco_; }

private:
    template <class Test>
    int count(int node, Test test) const {
        int found = 0;
        for (const Resident& resident : residents_[node]) found += test(resident.group);
        return found;
    }
    bool hosts(int node, int service) const;
    bool has_home(int group, int node) const;
    // Enters in the books a replica that is not among the node's residents.
    void book(int group, int node, int sign);
    void resize_pool(int node);

    const Problem& problem_;
    const int resources_;
    const bool counts_services_;
    std::vector<int> node_of_, slot_of_;  // by replica
    std::vector<int> tier_sizes_, services_, passives_;
    std::vector<std::vector<Resident>> residents_;
    Amounts free_, pool_;  // by node and resource
    int64_t node_cost_ = 0, churn_ = 0, eco_ = 0;
};

}  // namespace tierwise::traffic
