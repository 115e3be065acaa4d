// Service times with a mean of 1.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "../../placement/native/random.h"

namespace tierwise {

// 1 - unit() is never 0.
inline double exponential(Random& random) { return -std::log(1 - random.unit()); }

class ServiceTimes {
public:
    static ServiceTimes memoryless() { return ServiceTimes(Kind::exponential); }

    static ServiceTimes lognormal(double variation) {
        ServiceTimes times(Kind::lognormal);
        times.sigma_ = std::sqrt(std::log1p(variation * variation));
        return times;
    }

    // The samples must have a mean of 1.
    static ServiceTimes among(const std::vector<double>& samples) {
        ServiceTimes times(Kind::samples);
        times.samples_ = times.totals_ = samples;
        std::partial_sum(samples.begin(), samples.end(), times.totals_.begin());
        return times;
    }

    double whole(Random& random) const {
        if (kind_ == Kind::exponential) return exponential(random);
        if (kind_ == Kind::lognormal) return std::exp(sigma_ * (normal(random) - sigma_ / 2));
        return samples_[size_t(random.unit() * double(samples_.size()))];
    }

    // What is left of a call that is found in progress, which is likelier to be a long one.
    double rest(Random& random) const {
        if (kind_ == Kind::exponential) return exponential(random);
        double share = random.unit();
        if (kind_ == Kind::lognormal) return share * std::exp(sigma_ * (normal(random) + sigma_ / 2));
        auto found = std::lower_bound(totals_.begin(), totals_.end(), random.unit() * totals_.back());
        return share * samples_[size_t(found - totals_.begin())];
    }

    double mean_rest() const {
        if (kind_ == Kind::exponential) return 1;
        if (kind_ == Kind::lognormal) return std::exp(sigma_ * sigma_) / 2;
        return std::inner_product(samples_.begin(), samples_.end(), samples_.begin(), 0.0) / totals_.back() /
               2;
    }

private:
    enum class Kind { exponential, lognormal, samples };

    explicit ServiceTimes(Kind kind) : kind_(kind) {}

    // Marsaglia's polar method.
    static double normal(Random& random) {
        while (true) {
            double x = 2 * random.unit() - 1, y = 2 * random.unit() - 1, square = x * x + y * y;
            if (square < 1 && square > 0) return x * std::sqrt(-2 * std::log(square) / square);
        }
    }

    Kind kind_;
    double sigma_ = 0;
    std::vector<double> samples_, totals_;
};

}  // namespace tierwise
