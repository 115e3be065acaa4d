#include "homing.h"

#include <map>

namespace tierwise {

namespace {
// A load looks at a sliding window of a large group's homes, or the pairs would grow with its square.
constexpr size_t MOST_CANDIDATES = 24;
}  // namespace

// A greedy matching: the pairs of a load and a node with the most replicas in common go first.
void send_home(Solution& solution, const Classes& classes, Budget& budget) {
    const Problem& problem = solution.problem();
    for (const std::vector<int>& alike : classes) {
        std::map<int, std::vector<std::pair<int, int>>> homes;  // by group: position and count
        for (int at = 0; at < int(alike.size()); ++at)
            for (const Count& home : problem.nodes[alike[at]].homes)
                homes[home.group].emplace_back(at, home.count);
        if (homes.empty()) continue;
        std::map<int, size_t> loads_seen;  // by group
        std::vector<Counts> loads;
        std::vector<std::tuple<int, int, int>> pairs;
        for (int node : alike) {
            std::map<int, int> common;
            for (const Count& each : solution.load(node).held()) {
                const auto& candidates = homes[each.group];
                const size_t first = loads_seen[each.group]++;
                for (size_t turn = 0; turn < std::min(candidates.size(), MOST_CANDIDATES); ++turn) {
                    auto [at, count] = candidates[(first + turn) % candidates.size()];
                    common[at] += std::min(count, each.count);
                }
            }
            for (auto [at, count] : common) pairs.emplace_back(-count, int(loads.size()), at);
            loads.push_back(solution.load(node).held());
            solution.clear(node);
        }
        std::sort(pairs.begin(), pairs.end());
        budget.charge(150.0 * double(pairs.size() + alike.size()));
        auto move = [&](Counts& load, int node) {
            if (!solution.load(node).empty()) return;
            for (const Count& each : load) solution.add(node, each.group, each.count);
            load.clear();
        };
        for (auto [common, load, at] : pairs) move(loads[load], alike[at]);
        size_t next = 0;
        for (Counts& load : loads)
            for (; !load.empty(); ++next) move(load, alike[next]);
    }
}

}  // namespace tierwise
