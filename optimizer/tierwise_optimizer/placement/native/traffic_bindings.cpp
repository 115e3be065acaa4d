// The part of `_native` that places replicas on a network. Each record comes as a tuple of its fields.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "traffic_annealing.h"

namespace py = pybind11;

namespace tierwise::traffic {

namespace {

template <class Record, class... Fields>
std::vector<Record> records(const py::iterable& rows) {
    std::vector<Record> found;
    for (const py::handle& row : rows)
        found.push_back(std::apply([](auto&&... fields) { return Record{std::move(fields)...}; },
                                   row.cast<std::tuple<Fields...>>()));
    return found;
}

using Rows = const py::iterable&;
using Numbers = std::vector<int>;

Problem problem_of(Rows nodes, Rows groups, Rows replicas, Rows flows, Rows links, Rows rules,
                   std::vector<std::vector<bool>> eligible, std::vector<Numbers> topologies, int domain_count,
                   int max_services, int max_passive, int64_t move_cost) {
    return {records<Node, Amounts, int64_t, int64_t, Numbers>(nodes),
            records<Group, int, int, int, int, Amounts, Amounts, std::map<int, int>>(groups),
            records<Replica, int, int, bool, bool>(replicas),
            records<Flow, int, int, int64_t, Amounts>(flows),
            records<Link, int, int64_t, int64_t, bool>(links),
            records<Rule, Kind, int, Numbers, int, Numbers, int, bool>(rules),
            std::move(eligible),
            std::move(topologies),
            domain_count,
            max_services,
            max_passive,
            move_cost};
}

}  // namespace

void bind(py::module_& module) {
    py::enum_<Kind>(module, "RuleKind")
        .value("APART", Kind::APART)
        .value("NEAR", Kind::NEAR)
        .value("SPREAD", Kind::SPREAD)
        .value("TOGETHER", Kind::TOGETHER)
        .value("SPAN", Kind::SPAN);
    py::class_<Problem>(module, "TrafficProblem")
        .def(py::init(&problem_of))
        .def(
            "anneal",
            [](const Problem& problem, const Numbers& urgent, double work, uint64_t seed, Budget& budget) {
                const auto [best, nodes] = anneal(problem, urgent, work, seed, budget);
                return std::pair(
                    Amounts{best.breaches, best.excess, best.cost, best.hops, best.churn, best.eco}, nodes);
            },
            py::call_guard<py::gil_scoped_release>());
}

}  // namespace tierwise::traffic
