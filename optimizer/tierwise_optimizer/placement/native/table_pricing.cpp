// A table's cell holds the best worth within so many services, passive replicas and units of room. Each
// service is a stage, and each of its tiers one or more steps.
#include <cmath>

#include "pricing.h"

namespace tierwise {

namespace {

constexpr double MOST_CELLS = 40'000;
constexpr double MOST_STORED_CELLS = 5e7;
constexpr double RUNNER_UP_SHARE = 0.6;

TIERWISE_VECTORISED void raise(float* __restrict into, const float* __restrict from, float profit,
                               int length) {
    for (int at = 0; at < length; ++at) into[at] = std::max(into[at], from[at] + profit);
}

bool is_wanted(const PricingTask& task, int group) {
    return task.prices[group] > 0 && task.most[group] > 0 && task.problem.admits(task.node, group);
}

}  // namespace

int TablePricer::deciding_resource(const Problem& problem, const Node& node, const std::vector<int>& most,
                                   bool in_blocks) {
    std::vector<double> shares(problem.resources());
    double passives = 0, steps = 0;
    for (int index = 0; index < problem.group_count(); ++index) {
        if (most[index] == 0 || !problem.admits(node, index)) continue;
        for (int r = 0; r < problem.resources(); ++r)
            shares[r] +=
                most[index] * double(problem.groups[index].demand[r]) / (double(node.room[r]) + 1e-9);
        passives += is_passive(index) * most[index];
        steps += 2 + std::log2(most[index]);
    }
    if (shares.empty()) return -1;
    int first = int(std::max_element(shares.begin(), shares.end()) - shares.begin());
    for (int r = 0; r < problem.resources(); ++r)
        if (r != first && shares[r] > RUNNER_UP_SHARE * shares[first]) return -1;
    double layers = node.service_slots < problem.service_count() ? node.service_slots + 1 : 1;
    double cells =
        layers * (std::min<double>(passives, node.passive_slots) + 1) * double(node.room[first] + 1);
    return cells <= MOST_CELLS && (in_blocks || cells * steps <= MOST_STORED_CELLS) ? first : -1;
}

std::vector<int> TablePricer::candidates(const PricingTask& task) const {
    std::vector<int> services;
    for (int group = 0; group < task.problem.group_count(); ++group)
        if (int service = task.problem.groups[group].service;
            is_wanted(task, group) && (services.empty() || services.back() != service))
            services.push_back(service);
    return services;
}

std::vector<int64_t> TablePricer::pool_sizes(const PricingTask& task,
                                             const std::vector<int>& services) const {
    std::vector<int64_t> sizes{task.node.pool[resource_]};
    for (int index : services) {
        const Service& service = task.problem.services[index];
        for (int group = service.first_group + 1; group < service.first_group + service.group_count;
             group += 2) {
            int64_t step = task.problem.groups[group].step[resource_];
            if (is_wanted(task, group) && task.node.passive_slots > 0 && step > sizes[0] &&
                step <= task.node.room[resource_])
                sizes.push_back(step);
        }
    }
    return sizes;
}

void TablePricer::sample(const PricingTask& task, int resource, int count, Random& random, Budget& budget) {
    resource_ = resource;
    std::vector<int> services = candidates(task);
    random.shuffle(services);
    services.resize(std::min<size_t>(services.size(), count));
    std::vector<int64_t> pools = pool_sizes(task, services);
    fill(task, services, pools[random.unit() < 0.3 ? 0 : random.below(pools.size())], 2 + services.size() / 4,
         budget);
}

double TablePricer::exhaust(const PricingTask& task, int resource, Random& random, Budget& budget) {
    resource_ = resource;
    std::vector<int> services = candidates(task);
    std::vector<int64_t> pools = pool_sizes(task, services);
    std::sort(pools.begin(), pools.end());
    pools.erase(std::unique(pools.begin(), pools.end()), pools.end());
    float best = 0;
    size_t additions = 0;
    for (int64_t pool : pools) {
        if (budget.exhausted()) return INFINITY;
        random.shuffle(services);
        best = std::max(best, fill(task, services, pool, 2 + 2 * services.size() / pools.size(), budget));
        additions = std::max(additions, steps_.size());
    }
    // Each addition in single precision may have rounded down by one part in 2^24.
    return best * (1 + 2e-7 * double(additions + 2)) + 1e-9;
}

void TablePricer::add_steps(const PricingTask& task, int tier, int64_t pool) {
    const int active = 2 * tier, passive = active + 1, cap = task.problem.tier_room(task.node, active);
    auto weight = [&](int group) { return task.problem.groups[group].demand[resource_]; };
    auto most = [&](int group) {
        if (!is_wanted(task, group) || task.problem.groups[group].step[resource_] > pool) return 0;
        int64_t fitting = weight(group) ? (width_ - 1) / weight(group) : cap;
        return int(std::max<int64_t>(
            0, std::min<int64_t>({fitting, cap, task.most[group], is_passive(group) ? depth_ - 1 : cap})));
    };
    auto add_option = [&](int a, int p) {
        if (int64_t total = a * weight(active) + p * weight(passive); total < width_)
            options_.push_back({a, p, int(total), float(a * task.prices[active] + p * task.prices[passive])});
    };
    auto close_step = [&] {
        int first = steps_.empty() ? 0 : steps_.back().last_option;
        if (first < int(options_.size())) steps_.push_back({tier, first, int(options_.size()), 0, 0});
    };
    int actives = most(active), passives = most(passive);
    bool coupled = actives + passives > cap;
    for (int p = 0; p <= passives; ++p)
        for (int a = p == 0; a <= (coupled ? std::min(actives, cap - p) : 0); ++a) add_option(a, p);
    close_step();
    // Batches of 1, 2, 4 and so on can make up any count.
    for (int batch = 1; !coupled && actives > 0; batch *= 2) {
        add_option(std::min(batch, actives), 0);
        close_step();
        actives -= batch;
    }
}

void TablePricer::apply(const Step& step, int layers) {
    const float* before = &tables_[step.before];
    float* after = &tables_[step.after];
    std::copy_n(before, cell(layers, 0, 0), after);
    for (int index = step.first_option; index < step.last_option; ++index) {
        const Option& option = options_[index];
        for (int layer = 0; layer < layers; ++layer)
            for (int passives = option.passive; passives < depth_; ++passives)
                raise(after + cell(layer, passives, option.weight),
                      before + cell(layer, passives - option.passive, 0), option.profit,
                      width_ - option.weight);
    }
}

// Reports the loads of the `endings` best steps to end on, and returns the best worth.
float TablePricer::fill(const PricingTask& task, const std::vector<int>& services, int64_t pool,
                        size_t endings, Budget& budget) {
    const Problem& problem = task.problem;
    const bool limited = task.node.service_slots < int(services.size());
    int passives = 0;
    for (int index : services)
        for (int at = 1; at < problem.services[index].group_count; at += 2) {
            int group = problem.services[index].first_group + at;
            if (is_wanted(task, group) && problem.groups[group].step[resource_] <= pool)
                passives += task.most[group];
        }
    layers_ = limited ? task.node.service_slots + 1 : 1;
    depth_ = std::min(passives, task.node.passive_slots) + 1;
    width_ = int(task.node.room[resource_] - pool) + 1;

    options_.clear();
    steps_.clear();
    stages_.clear();
    const size_t size = cell(layers_, 0, 0);
    size_t stored = 1, latest = 0;
    for (int index : services) {
        const Service& service = problem.services[index];
        Stage stage{int(steps_.size()), 0, limited && !problem.is_resident(task.node, index), latest, 0};
        if (stage.shift == layers_) continue;
        for (int at = 0; at < service.group_count; at += 2)
            add_steps(task, (service.first_group + at) / 2, pool);
        if ((stage.last_step = int(steps_.size())) == stage.first_step) continue;
        for (int step = stage.first_step; step < stage.last_step; ++step) {
            steps_[step].before = latest;
            steps_[step].after = latest = size * stored++;
        }
        if (limited) latest = size * stored++;
        stage.after = latest;
        stages_.push_back(stage);
    }
    if (tables_.size() < size * stored) tables_.resize(size * stored);
    std::fill_n(tables_.begin(), size, 0.0f);

    std::vector<Ending> best;
    for (int index = 0; index < int(stages_.size()); ++index) {
        const Stage& stage = stages_[index];
        const int layers = layers_ - stage.shift;
        for (int at = stage.first_step; at < stage.last_step; ++at) {
            const Step& step = steps_[at];
            for (int choice = step.first_option; choice < step.last_option; ++choice) {
                const Option& option = options_[choice];
                float value = tables_[step.before + cell(layers - 1, depth_ - 1 - option.passive,
                                                         width_ - 1 - option.weight)] +
                              option.profit;
                if (value > task.threshold) best.push_back({value, index, at, choice});
            }
            apply(step, layers);
        }
        if (!limited) continue;
        std::copy_n(&tables_[stage.before], size, &tables_[stage.after]);
        raise(&tables_[stage.after + cell(stage.shift, 0, 0)], &tables_[steps_[stage.last_step - 1].after], 0,
              int(cell(layers, 0, 0)));
    }
    budget.charge(1500 + 4.0 * problem.group_count() +
                  double(options_.size() + steps_.size()) * layers_ * depth_ * (6 + 0.05 * width_));

    std::stable_sort(best.begin(), best.end(),
                     [](const Ending& a, const Ending& b) { return a.value > b.value; });
    for (size_t rank = 0; rank < std::min(endings, best.size()); ++rank) task.found(trace(best[rank]));
    return tables_[latest + size - 1];
}

Counts TablePricer::trace(const Ending& ending) const {
    Counts load;
    int layer = layers_ - 1 - stages_[ending.stage].shift, passives = depth_ - 1, weight = width_ - 1;
    auto take = [&](const Step& step, const Option& option) {
        if (option.active) load.push_back({2 * step.tier, option.active});
        if (option.passive) load.push_back({2 * step.tier + 1, option.passive});
        passives -= option.passive;
        weight -= option.weight;
    };
    auto unwind = [&](int first, int last) {
        for (int at = last - 1; at >= first; --at) {
            const Step& step = steps_[at];
            const float value = tables_[step.after + cell(layer, passives, weight)];
            if (value == tables_[step.before + cell(layer, passives, weight)]) continue;
            for (int index = step.first_option; index < step.last_option; ++index) {
                const Option& option = options_[index];
                if (option.passive > passives || option.weight > weight) continue;
                if (value !=
                    tables_[step.before + cell(layer, passives - option.passive, weight - option.weight)] +
                        option.profit)
                    continue;
                take(step, option);
                break;
            }
        }
    };
    take(steps_[ending.step], options_[ending.option]);
    unwind(stages_[ending.stage].first_step, ending.step);
    for (int index = ending.stage - 1; index >= 0; --index) {
        const Stage& stage = stages_[index];
        const size_t at = cell(layer, passives, weight);
        if (tables_[stage.after + at] == tables_[stage.before + at]) continue;
        layer -= stage.shift;
        unwind(stage.first_step, stage.last_step);
    }
    return load;
}

}  // namespace tierwise
