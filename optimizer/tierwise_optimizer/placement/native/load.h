// What is on one node, and the rules of a node.
#pragma once

#include <algorithm>

#include "problem.h"

namespace tierwise {

class Load {
public:
    Load(const Problem& problem, const Node& node)
        : problem_(&problem), node_(&node), free_(node.room), pool_(node.pool) {}

    const Counts& held() const { return held_; }
    bool empty() const { return held_.empty(); }
    double size() const { return size_; }
    double fill() const { return size_ / node_->capacity; }
    const Amounts& pool() const { return pool_; }
    int64_t spare(int resource) const { return free_[resource] - pool_[resource]; }

    // How many more replicas of the group fit, up to `wanted`.
    int room_for(int index, int wanted = 1) const {
        const Group& group = problem_->groups[index];
        int64_t room = wanted;
        for (size_t r = 0; r < free_.size(); ++r) {
            int64_t left = free_[r] - std::max(pool_[r], group.step[r]);
            if (left < group.demand[r]) return 0;
            if (room > 1 && group.demand[r] > 0) room = std::min(room, left / group.demand[r]);
        }
        if (!problem_->admits(*node_, index)) return 0;
        if (is_passive(index)) room = std::min<int64_t>(room, node_->passive_slots - passives_);
        if (services_ >= node_->service_slots && is_newcomer(group.service)) return 0;
        int of_tier = count_of(held_, index) + count_of(held_, index ^ 1);
        return int(
            std::max<int64_t>(0, std::min<int64_t>(room, problem_->tier_room(*node_, index) - of_tier)));
    }

    // Negative to take replicas off. No rule is enforced.
    void add(int index, int count) {
        const Group& group = problem_->groups[index];
        services_ += is_newcomer(group.service);
        auto found =
            std::find_if(held_.begin(), held_.end(), [&](const Count& each) { return each.group == index; });
        if (found == held_.end()) held_.push_back({index, count});
        else if ((found->count += count) == 0) held_.erase(found);
        if (count < 0) services_ -= is_newcomer(group.service);
        for (size_t r = 0; r < free_.size(); ++r) free_[r] -= group.demand[r] * count;
        size_ = held_.empty() ? 0 : size_ + group.size * count;
        if (!is_passive(index)) return;
        passives_ += count;
        if (count > 0) return widen_pool(group);
        pool_ = node_->pool;
        for (const Count& each : held_)
            if (is_passive(each.group)) widen_pool(problem_->groups[each.group]);
    }

    // Replicas that are where they run now.
    int at_home() const {
        int kept = 0;
        for (const Count& home : node_->homes) kept += std::min(home.count, count_of(held_, home.group));
        return kept;
    }

private:
    bool is_newcomer(int service) const {
        for (const Count& each : held_)
            if (problem_->groups[each.group].service == service) return false;
        return !problem_->is_resident(*node_, service);
    }

    void widen_pool(const Group& group) {
        for (size_t r = 0; r < pool_.size(); ++r) pool_[r] = std::max(pool_[r], group.step[r]);
    }

    const Problem* problem_;
    const Node* node_;
    Counts held_;
    Amounts free_;  // before the pool
    Amounts pool_;
    int passives_ = 0;
    int services_ = 0;
    double size_ = 0;
};

}  // namespace tierwise
