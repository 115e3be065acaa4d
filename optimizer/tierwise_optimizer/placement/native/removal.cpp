#include "removal.h"

#include <cmath>

namespace tierwise {

namespace {

constexpr int MOST_IDLE_NODES = 6;

double pool_waste(const Solution& solution, int node) {
    const Problem& problem = solution.problem();
    double shared = 0;
    for (const Count& each : solution.load(node).held())
        shared += each.count * problem.worth_of(problem.groups[each.group].step);
    return problem.worth_of(solution.load(node).pool()) -
           shared / std::max(1, problem.nodes[node].passive_slots);
}

class Selector {
public:
    Selector(const Solution& solution, Random& random)
        : solution_(solution),
          problem_(solution.problem()),
          random_(random),
          selection_(problem_),
          chosen_(problem_.nodes.size()),
          present_(problem_.groups.size()),
          replicas_(problem_.services.size()) {}

    Selection select(Removal removal, int rows) {
        const bool bursts = take_loose(rows);
        const int node_rows = bursts ? int(rows * 0.7) : int(rows * 0.85);
        const std::vector<int> order = ranked(removal);
        for (size_t rank = 0; rank < order.size() && (rows_ < node_rows || selection_.nodes.size() < 2);
             ++rank) {
            const bool follows = removal == Removal::RELATED_SERVICES && rank > 0 && random_.unit() > 0.1;
            take(follows ? most_related(order) : *std::find_if(order.begin(), order.end(), [&](int node) {
                return !chosen_[node];
            }));
        }
        take_idle();
        take_bursts((rows + node_rows) / 2);
        free_patterns(rows);
        return selection_;
    }

private:
    // Missing replicas all come, with their services' patterns. Returns whether anything is burst.
    bool take_loose(int rows) {
        bool bursts = false;
        for (int group : random_.permutation(problem_.group_count())) {
            bursts = bursts || solution_.burst(group) > 0;
            if (solution_.missing(group) == 0 || rows_ > rows / 3) continue;
            selection_.loose[group] = selection_.repatterned[problem_.groups[group].service] = true;
            count(group, 1);
        }
        return bursts;
    }

    std::vector<int> ranked(Removal removal) {
        std::vector<std::pair<double, int>> keyed;
        for (int node = 0; node < problem_.node_count(); ++node) {
            const Load& load = solution_.load(node);
            if (load.empty()) continue;
            const double waste = removal == Removal::PASSIVE_REPLICAS
                                     ? pool_waste(solution_, node)
                                     : problem_.nodes[node].capacity - load.size();
            // An exponential race: a node's chance of coming first is in proportion to its weight.
            const double weight = std::max(waste, 0.0) + 1e-3;
            keyed.emplace_back(-std::log(1 - random_.unit()) / weight, node);
        }
        std::sort(keyed.begin(), keyed.end());
        std::vector<int> order;
        for (auto [key, node] : keyed) order.push_back(node);
        // The emptiest node takes what the others cannot hold, or gives up what they can.
        auto emptiest = std::min_element(order.begin(), order.end(), [&](int a, int b) {
            return solution_.load(a).fill() < solution_.load(b).fill();
        });
        if (!order.empty() && random_.unit() < 0.7) std::rotate(order.begin(), emptiest, emptiest + 1);
        return order;
    }

    int most_related(const std::vector<int>& order) {
        int best = -1;
        double closest = -1;
        for (int node : order) {
            if (chosen_[node]) continue;
            const Counts& held = solution_.load(node).held();
            double shared = 0;
            for (const Count& each : held)
                shared += present_[each.group] + (replicas_[problem_.groups[each.group].service] > 0);
            if (double closeness = shared / double(held.size()) + 0.5 * random_.unit(); closeness > closest) {
                closest = closeness;
                best = node;
            }
        }
        return best;
    }

    void count(int group, int replicas) {
        rows_ += !present_[group];
        present_[group] = true;
        replicas_[problem_.groups[group].service] += replicas;
    }

    void take(int node) {
        chosen_[node] = true;
        selection_.nodes.push_back(node);
        // Unlike nodes take a row each, and like ones must not make a part endless.
        rows_ += 1;
        for (const Count& each : solution_.load(node).held()) count(each.group, each.count);
    }

    void take_idle() {
        std::vector<std::pair<double, int>> idle;
        for (int node = 0; node < problem_.node_count(); ++node)
            if (solution_.load(node).empty()) {
                const double price =
                    (problem_.nodes[node].cost + 1e-3 * problem_.dearest) / problem_.nodes[node].capacity;
                idle.emplace_back(price * (0.2 + random_.unit()), node);
            }
        std::sort(idle.begin(), idle.end());
        for (size_t rank = 0; rank < std::min<size_t>(idle.size(), MOST_IDLE_NODES); ++rank)
            take(idle[rank].second);
    }

    // Those that add no row come free, and those of services in the part cost a node no place for a service.
    void take_bursts(int rows) {
        const std::vector<int> groups = random_.permutation(problem_.group_count());
        for (int pass = 0; pass < 3; ++pass)
            for (int group : groups) {
                if (selection_.loose[group] || solution_.burst(group) == 0) continue;
                const bool is_related = replicas_[problem_.groups[group].service] > 0;
                if (!present_[group] && (pass == 0 || rows_ >= rows || (pass == 1 && !is_related))) continue;
                selection_.loose[group] = true;
                count(group, 1);
            }
    }

    void free_patterns(int rows) {
        std::vector<std::pair<double, int>> keyed;
        for (int index = 0; index < problem_.service_count(); ++index) {
            const Service& service = problem_.services[index];
            const bool is_refused = service.patterns[solution_.choice(index)].cost > 0;
            if (service.patterns.size() > 1 && (replicas_[index] > 0 || is_refused))
                keyed.emplace_back(-(is_refused ? 1e3 : replicas_[index]) * (0.3 + random_.unit()), index);
        }
        std::sort(keyed.begin(), keyed.end());
        int refused = 0;
        for (auto [key, index] : keyed) {
            const Service& service = problem_.services[index];
            if (replicas_[index] == 0 ? ++refused > 2 : rows_ >= rows) continue;
            selection_.repatterned[index] = true;
            rows_ += 1;
            for (int at = 0; at < service.group_count; ++at) count(service.first_group + at, 0);
        }
    }

    const Solution& solution_;
    const Problem& problem_;
    Random& random_;
    Selection selection_;
    std::vector<char> chosen_, present_;
    std::vector<int> replicas_;  // by service
    int rows_ = 0;
};

}  // namespace

Selection select(const Solution& solution, Removal removal, int rows, Random& random) {
    return Selector(solution, random).select(removal, rows);
}

void displace(Solution& part, Removal removal, Random& random) {
    const Problem& problem = part.problem();
    auto lift = [&](int node, auto is_lifted) {
        for (const Count& each : Counts(part.load(node).held()))
            if (is_lifted(each.group)) part.add(node, each.group, -each.count);
    };
    const bool whole = removal != Removal::ACTIVE_REPLICAS && removal != Removal::PASSIVE_REPLICAS;
    const int nodes = std::min(problem.node_count(), random.between(1, whole ? 3 : 6));
    for (int node = 0; node < nodes; ++node)
        lift(node,
             [&](int group) { return whole || is_passive(group) == (removal == Removal::PASSIVE_REPLICAS); });
    int repatterned = -1;
    if (removal == Removal::RELATED_SERVICES)
        for (int service : random.permutation(problem.service_count()))
            if (problem.services[service].patterns.size() > 1) repatterned = service;
    for (int group = 0; group < problem.group_count(); ++group)
        for (int offer = 0; offer < int(problem.groups[group].offers.size()); ++offer)
            if (problem.groups[group].service == repatterned || random.below(2))
                part.send(group, offer, -part.burst(group, offer));
    if (repatterned < 0) return;
    for (int node = 0; node < problem.node_count(); ++node)
        lift(node, [&](int group) { return problem.groups[group].service == repatterned; });
    part.choose(repatterned, random.below(problem.services[repatterned].patterns.size()));
}

}  // namespace tierwise
