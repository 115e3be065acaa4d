// Effort is counted in operations, so that a search repeats. The clock only ever stops it.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>

// The two hot loops get a version for wider vectors. They use no fused or reordered arithmetic, so both
// versions give the same bits.
#if defined(__x86_64__) && defined(__GLIBC__)
#define TIERWISE_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define TIERWISE_VECTORISED
#endif

namespace tierwise {

// Work is in estimated nanoseconds of one core.
class Budget {
    using Clock = std::chrono::steady_clock;

public:
    Budget(double work, double seconds)
        : limit_(work),
          end_(Clock::now() + std::chrono::duration_cast<Clock::duration>(
                                  std::chrono::duration<double>(std::min(seconds, 1e8)))) {}

    void charge(double work) { spent_ += work; }
    double spent() const { return spent_; }
    bool exhausted() const { return spent_ >= limit_ || *cancelled_ || Clock::now() >= end_; }

    // From any thread. It ends the shares too.
    void cancel() { *cancelled_ = true; }

    // For one step, whose spending the caller then charges to this budget.
    Budget share(double work) const {
        Budget part = *this;
        part.limit_ = std::min(work, limit_ - spent_);
        part.spent_ = 0;
        return part;
    }

private:
    double limit_;
    double spent_ = 0;
    Clock::time_point end_;
    std::shared_ptr<std::atomic<bool>> cancelled_ = std::make_shared<std::atomic<bool>>(false);
};

}  // namespace tierwise
