// The resources are added up, with weights, into one knapsack. Its fractional optimum orders the groups and
// bounds the search.
#include <cmath>

#include "pricing.h"

namespace tierwise {

namespace {

constexpr int WEIGHT_ROUNDS = 12;

struct Item {
    int group, most;
    double price, weight;
};

class LoadSearch {
public:
    LoadSearch(const PricingTask& task, int visits)
        : task_(task), load_(task.problem, task.node), visits_left_(visits) {
        for (int group = 0; group < task.problem.group_count(); ++group)
            if (task.prices[group] > 0 && task.most[group] > 0)
                if (int most = load_.room_for(group, task.most[group]))
                    items_.push_back({group, most, task.prices[group], 0});
    }

    double run(double noise, Random& random, Budget& budget) {
        const int visits = visits_left_;
        const double ceiling = choose_weights();
        if (noise > 0) {
            std::vector<std::pair<double, Item>> keyed;
            for (const Item& item : items_)
                keyed.emplace_back(item.price / item.weight * (1 + noise * random.unit()), item);
            std::stable_sort(keyed.begin(), keyed.end(),
                             [](const auto& a, const auto& b) { return a.first > b.first; });
            for (size_t at = 0; at < keyed.size(); ++at) items_[at] = keyed[at].second;
        }
        best_ = task_.threshold;
        if (ceiling > best_) descend(0, 0, 1);
        budget.charge(500 + 6.0 * task_.problem.group_count() + 70.0 * WEIGHT_ROUNDS * double(items_.size()) +
                      25.0 * (visits - visits_left_));
        if (!best_load_.empty()) task_.found(best_load_);
        return std::min(ceiling, visits_left_ > 0 && noise == 0 ? best_ : INFINITY) * (1 + 1e-9) + 1e-9;
    }

private:
    // A replica's part of a resource. The pool is at least the mean step of a full house of passive replicas.
    double share(int index, int r) const {
        const Group& group = task_.problem.groups[index];
        return (double(group.demand[r]) + double(group.step[r]) / std::max(1, task_.node.passive_slots)) /
               (double(task_.node.room[r]) + 1e-9);
    }

    void weigh(const std::vector<double>& weights) {
        for (Item& item : items_) {
            item.weight = 1e-15;
            for (size_t r = 0; r < weights.size(); ++r) item.weight += weights[r] * share(item.group, int(r));
        }
        std::stable_sort(items_.begin(), items_.end(), [](const Item& a, const Item& b) {
            return a.price * b.weight > b.price * a.weight;
        });
    }

    // Weight moves to the resources that the fractional optimum overuses. Returns the least optimum seen.
    double choose_weights() {
        const int resources = task_.problem.resources();
        std::vector<double> weights(resources, 1.0 / resources), best_weights = weights;
        double least = INFINITY;
        for (int round = 0; round < WEIGHT_ROUNDS; ++round) {
            weigh(weights);
            std::vector<double> used(resources);
            double room = 1, value = 0;
            for (size_t at = 0; at < items_.size() && room > 0; ++at) {
                double taken = std::min<double>(items_[at].most, room / items_[at].weight);
                room -= items_[at].most * items_[at].weight;
                value += taken * items_[at].price;
                for (int r = 0; r < resources; ++r) used[r] += taken * share(items_[at].group, r);
            }
            if (value < least) {
                least = value;
                best_weights = weights;
            }
            double total = 0;
            for (int r = 0; r < resources; ++r)
                total += weights[r] *= 1 + std::clamp(used[r] - 1, -0.9, 1.0) * 4 / (4 + round);
            for (double& weight : weights) weight /= total;
        }
        weigh(best_weights);
        return least;
    }

    double fractional(size_t at, double room) {
        double value = 0;
        for (; at < items_.size() && room > 0; ++at) {
            value += std::min<double>(items_[at].most, room / items_[at].weight) * items_[at].price;
            room -= items_[at].most * items_[at].weight;
        }
        return value;
    }

    void descend(size_t first, double value, double room) {
        if (value > best_ + 1e-9) {
            best_ = value;
            best_load_ = load_.held();
        }
        for (size_t at = first; at < items_.size() && visits_left_ > 0; ++at) {
            --visits_left_;
            const Item& item = items_[at];
            int count = load_.room_for(item.group, item.most);
            if (count == 0) continue;
            if (value + fractional(at, room) <= best_ + 1e-9) return;
            load_.add(item.group, count);
            for (; count > 0; --count) {
                visits_left_ -= 2;
                descend(at + 1, value + count * item.price, room - count * item.weight);
                load_.add(item.group, -1);
            }
        }
    }

    const PricingTask& task_;
    std::vector<Item> items_;
    Load load_;
    Counts best_load_;
    double best_ = 0;
    int visits_left_;
};

}  // namespace

double search_loads(const PricingTask& task, int visits, double noise, Random& random, Budget& budget) {
    return LoadSearch(task, visits).run(noise, random, budget);
}

}  // namespace tierwise
