// A tier's first-come, first-served queues, each known by when its workers will be free.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

namespace tierwise {

class Queues {
public:
    Queues(int count, int workers, double now)
        : count_(count), workers_(size_t(workers)), free_at_(size_t(count) * (workers_ + 1), now) {
        // Each queue is a heap, with an end mark so that every parent has two children.
        for (int queue = 0; queue < count; ++queue)
            free_at_[first(queue) + workers_] = std::numeric_limits<double>::infinity();
    }

    // When a call that arrives now starts.
    double admit(int queue, double now, double duration) {
        double* heap = &free_at_[first(queue)];
        double start = std::max(now, heap[0]), end = start + duration;
        size_t hole = 0;
        for (size_t child = 1; child < workers_; child = 2 * hole + 1) {
            child += heap[child + 1] < heap[child];
            if (heap[child] >= end) break;
            heap[hole] = heap[child];
            hole = child;
        }
        heap[hole] = end;
        return start;
    }

    double mean_wait(double now) const {
        double total = 0;
        for (int queue = 0; queue < count_; ++queue) total += std::max(free_at_[first(queue)] - now, 0.0);
        return count_ ? total / count_ : 0;
    }

private:
    size_t first(int queue) const { return size_t(queue) * (workers_ + 1); }

    int count_;
    size_t workers_;
    std::vector<double> free_at_;
};

}  // namespace tierwise
