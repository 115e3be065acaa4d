// The module `_native`. Its searches release the interpreter's lock, so that two threads can use two cores.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cmath>

#include "alns.h"
#include "dive.h"
#include "homing.h"
#include "tree.h"

namespace py = pybind11;
using namespace tierwise;

namespace tierwise::traffic {
void bind(py::module_& module);
}

namespace {

using Pairs = std::vector<std::pair<int, int>>;
using Triples = std::vector<std::tuple<int, int, int>>;
using Unlocked = py::call_guard<py::gil_scoped_release>;

Counts counts_of(const Pairs& pairs) {
    Counts counts;
    for (auto [group, count] : pairs) counts.push_back({group, count});
    std::sort(counts.begin(), counts.end());
    return counts;
}

void bind_problem(py::module_& module) {
    py::class_<Problem, std::shared_ptr<Problem>>(module, "Problem")
        .def(py::init([](std::vector<double> worth, std::vector<std::vector<bool>> eligible,
                         std::vector<Amounts> peer_room, double move_cost) {
            auto problem = std::make_shared<Problem>();
            auto rows = std::make_shared<std::vector<std::vector<char>>>();
            for (const std::vector<bool>& row : eligible) rows->emplace_back(row.begin(), row.end());
            problem->worth = std::move(worth);
            problem->eligible = rows;
            problem->peer_room = std::move(peer_room);
            problem->move_cost = move_cost;
            return problem;
        }))
        .def("add_node",
             [](Problem& problem, Amounts room, Amounts pool, int passive_slots, int service_slots, int kind,
                double cost, const Pairs& residents, const Pairs& homes) {
                 problem.nodes.push_back({std::move(room), std::move(pool), passive_slots, service_slots,
                                          kind, cost, counts_of(residents), counts_of(homes)});
             })
        .def("add_group",
             [](Problem& problem, int max_per_node, int eligibility, int running, Amounts demand,
                Amounts step, const std::vector<std::pair<int, double>>& offers) {
                 Group group{problem.service_count(), max_per_node,    eligibility,
                             std::move(demand),       std::move(step), {}};
                 group.running = running;
                 for (auto [peer, price] : offers) group.offers.push_back({peer, price});
                 problem.groups.push_back(std::move(group));
             })
        .def("close_service",
             [](Problem& problem, const std::vector<std::pair<std::vector<int>, double>>& patterns) {
                 const int groups = int(patterns.at(0).first.size());
                 Service service{problem.group_count() - groups, groups, {}};
                 for (const auto& [counts, cost] : patterns) service.patterns.push_back({counts, cost});
                 problem.services.push_back(std::move(service));
             })
        .def("complete", &complete)
        .def("master_rows", &master_rows)
        .def("is_tabular", &is_tabular)
        .def("size_bound", &size_bound);
}

void bind_solution(py::module_& module) {
    py::class_<Solution>(module, "Solution")
        .def(py::init([](std::shared_ptr<Problem> problem) { return Solution(std::move(problem)); }))
        .def("copy", [](const Solution& solution) { return solution; })
        .def("choose", &Solution::choose)
        .def("add", &Solution::add)
        .def("send", &Solution::send)
        .def("quality",
             [](const Solution& solution) {
                 const Quality quality = solution.quality();
                 return std::tuple(quality.missing, quality.cost, quality.scatter);
             })
        .def("send_home",
             [](Solution& solution) {
                 Budget unlimited(INFINITY, INFINITY);
                 send_home(solution, node_classes(solution.problem()), unlimited);
             })
        .def("replicas_per_node",
             [](const Solution& solution) {
                 double replicas = 0, nodes = 0;
                 for (int node = 0; node < solution.problem().node_count(); ++node) {
                     nodes += !solution.load(node).empty();
                     for (const Count& each : solution.load(node).held()) replicas += each.count;
                 }
                 return replicas / std::max(1.0, nodes);
             })
        .def("choices",
             [](const Solution& solution) {
                 std::vector<int> choices;
                 for (int service = 0; service < solution.problem().service_count(); ++service)
                     choices.push_back(solution.choice(service));
                 return choices;
             })
        .def("placed",
             [](const Solution& solution) {
                 Triples placed;
                 for (int node = 0; node < solution.problem().node_count(); ++node)
                     for (const Count& each : solution.load(node).held())
                         placed.emplace_back(node, each.group, each.count);
                 return placed;
             })
        .def("bursts", [](const Solution& solution) {
            Triples bursts;
            for (int group = 0; group < solution.problem().group_count(); ++group)
                for (int offer = 0; offer < int(solution.problem().groups[group].offers.size()); ++offer)
                    if (int count = solution.burst(group, offer)) bursts.emplace_back(group, offer, count);
            return bursts;
        });
    py::class_<Part>(module, "Part").def("start", &Part::start).def("put_back", &Part::put_back);
    for (auto [name, split] : {std::pair("territories", &territories), std::pair("blocks", &blocks)})
        module.def(name, [split](const Solution& whole, int size, uint64_t seed) {
            Random random(seed);
            return split(whole, size, random);
        });
}

void bind_searches(py::module_& module) {
    py::class_<Budget>(module, "Budget")
        .def(py::init<double, double>())
        .def("spent", &Budget::spent)
        .def("exhausted", &Budget::exhausted)
        .def("cancel", &Budget::cancel);
    module.def(
        "repack",
        [](const Solution& start, double patience, uint64_t seed, Budget& budget) {
            Random random(seed);
            return repack(start, INFINITY, patience, random, budget);
        },
        Unlocked());
    py::class_<Tree>(module, "Tree")
        .def(py::init<const Solution&, uint64_t>())
        .def("advance", &Tree::advance, Unlocked())
        .def("dive_again", &Tree::dive_again, Unlocked())
        .def("bound", &Tree::bound)
        .def("is_exhausted", &Tree::is_exhausted);
    py::enum_<Removal>(module, "Removal")
        .value("WORST_NODES", Removal::WORST_NODES)
        .value("RELATED_SERVICES", Removal::RELATED_SERVICES)
        .value("ACTIVE_REPLICAS", Removal::ACTIVE_REPLICAS)
        .value("PASSIVE_REPLICAS", Removal::PASSIVE_REPLICAS);
    py::enum_<Repair>(module, "Repair")
        .value("GREEDY", Repair::GREEDY)
        .value("REGRET", Repair::REGRET)
        .value("PATTERNS", Repair::PATTERNS);
    py::class_<Operator>(module, "Operator")
        .def(py::init([](Removal removal, Repair repair, int rows, bool node_swaps, bool peer_swaps) {
            return Operator{removal, repair, rows, node_swaps, peer_swaps};
        }));
    py::class_<Alns>(module, "Alns")
        .def(py::init<std::vector<Operator>, bool, uint64_t>())
        .def("improve", &Alns::improve, Unlocked());
}

}  // namespace

PYBIND11_MODULE(_native, module) {
    bind_problem(module);
    bind_solution(module);
    bind_searches(module);
    traffic::bind(module);
}
