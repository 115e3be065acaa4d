// One run: a stream of requests through every tier, in one failure state.
//
// No request returns to an earlier tier, so tiers are simulated in turn, each on the departures of the last.
// The clock counts mean gaps between requests, and is a circle: who leaves after the end of the run reaches
// the next tier at its start. Every tier so has its full load throughout, however many requests are in
// flight, and warms up on the end of the lap.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "service_times.h"

namespace tierwise {

struct Tier {
    const ServiceTimes* times;
    double visits;
    double service_s;      // the mean service time
    double service_ticks;  // the same on the clock
    int queues;            // 0 if nobody ever waits
    int workers;           // of one queue
    double load;           // of one queue, in Erlangs
    double waiting;        // Erlang C
    int warm_up;           // in requests, at most those of the run
};

struct Arrival {
    double time;
    int request;
};

class Run {
public:
    // Adds each request's time in the tiers to its entry.
    void simulate(const std::vector<Tier>& tiers, uint64_t seed, std::span<double> response_s);

private:
    void sort_departures();

    double lap_ = 0;
    std::vector<Arrival> arrivals_, departures_;
    std::vector<int> buckets_;
};

}  // namespace tierwise
