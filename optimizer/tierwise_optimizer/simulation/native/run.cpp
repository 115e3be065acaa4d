#include "run.h"

#include <queue>

#include "queues.h"

namespace tierwise {
namespace {

constexpr int unmeasured = -1;

// A request's next call to the tier.
struct Call {
    double time;
    Random random;
    int request;
    int later_calls;

    bool operator<(const Call& other) const { return time > other.time; }
};

// One tier's part of a run.
class Passage {
public:
    Passage(const Tier& tier, uint64_t seed, std::span<double> response_s, std::vector<Arrival>& departures)
        : tier_(tier),
          seed_(seed),
          response_s_(response_s),
          departures_(departures),
          queues_(tier.queues, tier.workers, 0),
          standing_(size_t(tier.queues)) {}

    // Takes the sorted arrivals from `first` on round the lap, and returns the lap of the departures.
    double go_round(const std::vector<Arrival>& arrivals, int first, double lap) {
        int count = int(arrivals.size()), at = (first - tier_.warm_up + count) % count;
        double shift = -arrivals[at].time, growth = 0;
        fill_queues(count);
        // Those who return need company until the last measured one has left.
        for (int step = -tier_.warm_up; step <= count || int(departures_.size()) < count; ++step) {
            double now = arrivals[at].time + shift;
            while (!returns_.empty() && returns_.top().time <= now) {
                Call call = returns_.top();
                returns_.pop();
                serve(call);
            }
            if (step == 0) growth -= queues_.mean_wait(now);
            if (step == count) growth += queues_.mean_wait(now);
            arrive(now, arrivals[at].request, step >= 0 && step < count);
            if (++at == count) at = 0, shift += lap;
        }
        // A queue that grew let its requests out over a longer time. Without this they would overlap.
        return std::max(lap + growth * std::min(tier_.visits, 1.0), lap / 2);
    }

private:
    // As many calls as an M/M/c queue holds, each with the rest of a service time to go. With Poisson
    // arrivals that is the exact steady state for exponential times, for one worker (Pollaczek-Khinchine)
    // and for ample workers. Elsewhere it shortens the warm-up.
    void fill_queues(int requests) {
        if (tier_.queues == 0) return;
        double mean_rest = tier_.times->mean_rest();
        // A longer queue cannot empty within the run, so the excess is just a standing delay.
        double calls = requests * std::max(tier_.visits, 1.0) / tier_.queues;
        double most = tier_.workers + std::ceil(32 + 6 * std::sqrt(calls));
        Random seeds(~seed_);
        for (int queue = 0; queue < tier_.queues; ++queue) {
            Random random(seeds.next());
            double found = steady_count(random);
            standing_[queue] = std::max(found - most, 0.0) * mean_rest / tier_.workers;
            for (int left = int(std::min(found, most)); left > 0; --left) {
                double duration = tier_.times->rest(random) * tier_.service_ticks;
                double end = queues_.admit(queue, 0, duration) + duration;
                int later_calls = int(random.unit() * tier_.visits);
                if (later_calls > 0) returns_.push({end, Random(random.next()), unmeasured, later_calls - 1});
            }
        }
    }

    double steady_count(Random& random) const {
        double utilisation = tier_.load / tier_.workers, left = random.unit() - tier_.waiting;
        double queued = std::floor(exponential(random) / -std::log(utilisation));
        if (left < 0) return tier_.workers + queued;
        int count = tier_.workers;
        for (double chance = tier_.waiting * (1 - utilisation); count > 0 && left >= 0; --count) {
            chance *= count / tier_.load;
            left -= chance;
        }
        return count;
    }

    void arrive(double now, int request, bool measured) {
        // A request brings its own random numbers, so it is the same request under every pattern.
        Random random(seed_ + uint64_t(request) * 0xd1342543de82ef95);
        int calls = int(tier_.visits);
        if (calls < tier_.visits) calls += random.unit() < tier_.visits - calls;
        if (calls > 0) serve({now, random, measured ? request : unmeasured, calls - 1});
        else if (measured) departures_.push_back({now, request});
    }

    void serve(Call call) {
        make(call);
        // With no queue, the order of calls does not matter.
        for (; tier_.queues == 0 && call.later_calls > 0; --call.later_calls) make(call);
        if (call.later_calls-- > 0) returns_.push(call);
        else if (call.request != unmeasured) departures_.push_back({call.time, call.request});
    }

    void make(Call& call) {
        int queue = int(call.random.unit() * tier_.queues);
        double service = tier_.times->whole(call.random), duration = service * tier_.service_ticks;
        double start = call.time, wait = 0;
        if (tier_.queues > 0) {
            start = queues_.admit(queue, call.time, duration);
            wait = (start - call.time) / tier_.service_ticks + standing_[queue];
        }
        if (call.request != unmeasured) response_s_[call.request] += (wait + service) * tier_.service_s;
        call.time = start + duration;
    }

    const Tier tier_;
    uint64_t seed_;
    std::span<double> response_s_;
    std::vector<Arrival>& departures_;
    Queues queues_;
    std::vector<double> standing_;  // in service times
    std::priority_queue<Call> returns_;
};

}  // namespace

void Run::simulate(const std::vector<Tier>& tiers, uint64_t seed, std::span<double> response_s) {
    Random seeds(seed), gaps(seeds.next());
    int count = int(response_s.size());
    arrivals_.resize(response_s.size());
    lap_ = 0;
    for (int request = 0; request < count; ++request) {
        arrivals_[request] = {lap_, request};
        lap_ += exponential(gaps);
    }
    for (const Tier& tier : tiers) {
        Passage passage(tier, seeds.next(), response_s, departures_);
        int first = int(seeds.unit() * count);
        if (tier.visits == 0) continue;
        departures_.clear();
        lap_ = passage.go_round(arrivals_, first, lap_);
        if (&tier != &tiers.back()) sort_departures();
    }
}

// Departures are spread evenly over the lap, so buckets leave little for an insertion sort to do.
void Run::sort_departures() {
    size_t count = departures_.size(), slots = 4 * count;
    double per_lap = 1 / lap_, slots_per_tick = double(slots) / lap_;
    auto slot = [&](const Arrival& each) { return std::min(size_t(each.time * slots_per_tick), slots - 1); };
    buckets_.assign(slots + 1, 0);
    for (Arrival& each : departures_) {
        each.time = std::clamp(each.time - double(int64_t(each.time * per_lap)) * lap_, 0.0, lap_);
        ++buckets_[slot(each) + 1];
    }
    std::partial_sum(buckets_.begin(), buckets_.end(), buckets_.begin());
    for (const Arrival& each : departures_) arrivals_[buckets_[slot(each)]++] = each;
    for (size_t next = 1; next < count; ++next)
        for (size_t at = next; at > 0 && arrivals_[at].time < arrivals_[at - 1].time; --at)
            std::swap(arrivals_[at], arrivals_[at - 1]);
}

}  // namespace tierwise
