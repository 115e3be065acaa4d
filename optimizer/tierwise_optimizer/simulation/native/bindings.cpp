// The module `_native`.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "run.h"

namespace py = pybind11;
using namespace tierwise;

namespace {

using Floats = py::array_t<double, py::array::c_style | py::array::forcecast>;

Floats response_times(const std::vector<const ServiceTimes*>& times, const Floats& states,
                      const std::vector<uint64_t>& seeds, int requests) {
    auto fields = states.unchecked<3>();
    Floats response_s({seeds.size(), size_t(requests)});
    std::fill_n(response_s.mutable_data(), response_s.size(), 0.0);
    Run run;
    for (size_t row = 0; row < seeds.size(); ++row) {
        std::vector<Tier> tiers;
        for (size_t tier = 0; tier < times.size(); ++tier) {
            const double* field = fields.data(row, tier, 0);
            tiers.push_back({times[tier], field[0], field[1], field[2], int(field[3]), int(field[4]),
                             field[5], field[6], int(field[7])});
        }
        run.simulate(tiers, seeds[row], {response_s.mutable_data(row), size_t(requests)});
        // The operator interrupts a slow sizing with a signal.
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    }
    return response_s;
}

}  // namespace

PYBIND11_MODULE(_native, module) {
    py::class_<ServiceTimes>(module, "ServiceTimes")
        .def_static("memoryless", &ServiceTimes::memoryless)
        .def_static("lognormal", &ServiceTimes::lognormal)
        .def_static("among", &ServiceTimes::among);
    module.def("response_times", &response_times);
}
