#include "simplex.h"

#include <cmath>

namespace tierwise {

namespace {

constexpr int LANES = 8;
constexpr double OPTIMAL = 1e-7;
constexpr double FEASIBLE = 1e-9;
constexpr double SMALLEST_PIVOT = 1e-7;
constexpr double STOPGAP_COST = 1e3;
constexpr double BANNED = 1e30;
constexpr int PIVOTS_PER_START = 5000;

// Takes `factor` times the direction from the column, and returns their product as it was before.
TIERWISE_VECTORISED double eliminate(double* __restrict column, const double* __restrict direction,
                                     double factor, int length) {
    double sums[LANES] = {};
    for (int at = 0; at < length; at += LANES)
        for (int lane = 0; lane < LANES; ++lane) {
            sums[lane] += column[at + lane] * direction[at + lane];
            column[at + lane] -= factor * direction[at + lane];
        }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

TIERWISE_VECTORISED void accumulate(double* __restrict sum, const double* __restrict column, double factor,
                                    int length) {
    for (int at = 0; at < length; ++at) sum[at] += factor * column[at];
}

double dot(std::vector<double>& left, const double* right) {
    return eliminate(left.data(), right, 0, int(left.size()));
}

}  // namespace

Simplex::Simplex(std::vector<double> rhs, Budget& budget)
    : budget_(budget),
      rows_(int(rhs.size())),
      stride_((rows_ + LANES - 1) / LANES * LANES),
      rhs_(std::move(rhs)),
      values_(stride_),
      duals_(rows_),
      direction_(stride_),
      products_(rows_),
      basis_(rows_) {
    for (int row = 0; row < rows_; ++row) {
        Entry slack{row, -1};
        add(0, {&slack, 1});
        // Loosening each row by a different hair keeps the method from stalling at a degenerate vertex.
        rhs_[row] -= 1e-7 * (1 + std::fmod(row * 0.6180339887, 1.0));
    }
}

int Simplex::add(double cost, std::span<const Entry> entries) {
    entries_.insert(entries_.end(), entries.begin(), entries.end());
    starts_.push_back(int(entries_.size()));
    cost_.push_back(cost);
    reduced_.push_back(0);
    weight_.push_back(0);
    position_.push_back(-1);
    return variables() - 1;
}

void Simplex::transform(int variable) {
    std::fill(direction_.begin(), direction_.end(), 0.0);
    for (const Entry& entry : column(variable))
        accumulate(direction_.data(), inverse_column(entry.row), entry.value, stride_);
    budget_.charge(0.25 * stride_ * double(column(variable).size() + 2));
}

void Simplex::start_from(const std::vector<int>& basic) {
    inverse_.assign(size_t(rows_) * stride_, 0);
    std::fill(position_.begin(), position_.end(), -1);
    std::fill(weight_.begin(), weight_.end(), 0.0);
    std::vector<char> open(rows_, true);
    for (int row = 0; row < rows_; ++row) {
        inverse_column(row)[row] = -1;
        basis_[row] = position_[row] = row;
    }
    for (int variable : basic)
        if (variable < rows_) open[variable] = false;
    for (int variable : basic) {
        if (is_basic(variable) || cost_[variable] == BANNED) continue;
        transform(variable);
        int best = -1;
        for (int row = 0; row < rows_; ++row)
            if (open[row] && std::abs(direction_[row]) > (best < 0 ? 1e-4 : std::abs(direction_[best])))
                best = row;
        if (best < 0) continue;
        open[best] = false;
        exchange(variable, best);
    }
    pivots_since_start_ = 0;
    restore_feasibility();
}

// The basis changes, and only the inverse is kept up.
void Simplex::exchange(int variable, int position) {
    for (int row = 0; row < rows_; ++row) {
        double* inverse = inverse_column(row);
        if (inverse[position] == 0) continue;
        double factor = inverse[position] / direction_[position];
        accumulate(inverse, direction_.data(), -factor, stride_);
        inverse[position] = factor;
        budget_.charge(0.15 * stride_);
    }
    budget_.charge(2.0 * rows_);
    position_[basis_[position]] = -1;
    basis_[position] = variable;
    position_[variable] = position;
}

// One dear variable makes up for all the basic ones that have gone negative. Solving drives it out again.
void Simplex::restore_feasibility() {
    auto update_values = [&] {
        std::fill(values_.begin(), values_.end(), 0.0);
        for (int row = 0; row < rows_; ++row)
            accumulate(values_.data(), inverse_column(row), rhs_[row], stride_);
    };
    update_values();
    std::vector<double> shortfall(rows_);
    int worst = -1;
    for (int position = 0; position < rows_; ++position) {
        if (values_[position] > -1e-6) continue;
        if (worst < 0 || values_[position] < values_[worst]) worst = position;
        // Unlike margins, so that these positions do not all reach zero at once.
        double lift = values_[position] * (1 + 0.1 * std::fmod(position * 0.6180339887, 1.0));
        for (const Entry& entry : column(basis_[position])) shortfall[entry.row] += lift * entry.value;
    }
    if (worst >= 0) {
        std::vector<Entry> entries;
        double length = 1;
        for (int row = 0; row < rows_; ++row)
            if (shortfall[row] != 0) {
                entries.push_back({row, float(shortfall[row])});
                length += std::abs(shortfall[row]);
            }
        stopgap_ = add(STOPGAP_COST * length, entries);
        transform(stopgap_);
        for (int position = 0; position < rows_; ++position)
            if (values_[position] <= -1e-6 && direction_[position] < -1e-6 &&
                values_[position] / direction_[position] > values_[worst] / direction_[worst])
                worst = position;
        exchange(stopgap_, worst);
        update_values();
    }
    for (double& value : values_) value = std::max(value, 0.0);
}

void Simplex::reprice() {
    std::vector<double> basic_costs(stride_);
    for (int position = 0; position < rows_; ++position) basic_costs[position] = cost_[basis_[position]];
    for (int row = 0; row < rows_; ++row) duals_[row] = dot(basic_costs, inverse_column(row));
    for (int variable = 0; variable < variables(); ++variable) {
        reduced_[variable] = 0;
        if (is_basic(variable)) continue;
        reduced_[variable] = cost_[variable];
        for (const Entry& entry : column(variable)) reduced_[variable] -= duals_[entry.row] * entry.value;
        if (weight_[variable] > 0) continue;
        transform(variable);
        double squares = 1;
        for (double each : direction_) squares += each * each;
        weight_[variable] = squares;
        budget_.charge(0.7 * stride_);
    }
    budget_.charge(0.15 * rows_ * stride_ + 1.5 * double(entries_.size()));
}

// Harris's two passes: of the positions that block about as soon as any, the one with the largest pivot.
int Simplex::leaving_position() const {
    double longest = 1e30;
    for (int position = 0; position < rows_; ++position)
        if (double rate = std::max(direction_[position], 1e-300);
            values_[position] + FEASIBLE < longest * rate && rate > SMALLEST_PIVOT)
            longest = (values_[position] + FEASIBLE) / rate;
    int best = -1;
    for (int position = 0; position < rows_; ++position)
        if (values_[position] <= longest * direction_[position] &&
            direction_[position] > (best < 0 ? SMALLEST_PIVOT : direction_[best]))
            best = position;
    return best;
}

void Simplex::pivot(int variable, int position) {
    const double pivot = direction_[position], step = values_[position] / pivot, gain = reduced_[variable];
    double weight = 1;
    for (int other = 0; other < rows_; ++other) {
        weight += direction_[other] * direction_[other];
        values_[other] = std::max(0.0, values_[other] - step * direction_[other]);
    }
    values_[position] = step;
    for (int row = 0; row < rows_; ++row) {
        double* inverse = inverse_column(row);
        double factor = inverse[position] / pivot;
        products_[row] = {factor, eliminate(inverse, direction_.data(), factor, stride_)};
        inverse[position] = factor;
    }
    for (int other = 0; other < variables(); ++other) {
        if (is_basic(other)) continue;
        double share = 0, edge = 0;
        for (const Entry& entry : column(other)) {
            share += products_[entry.row].pivot_row * entry.value;
            edge += products_[entry.row].edge * entry.value;
        }
        reduced_[other] -= gain * share;
        weight_[other] = std::max(weight_[other] + share * (share * weight - 2 * edge), 1 + share * share);
    }
    int leaving = basis_[position];
    reduced_[leaving] = -gain / pivot;
    weight_[leaving] = std::max(1.0, weight / (pivot * pivot));
    reduced_[variable] = 0;
    position_[leaving] = -1;
    basis_[position] = variable;
    position_[variable] = position;
    budget_.charge(0.17 * rows_ * stride_ + 12.0 * rows_ + 0.8 * double(entries_.size()) + 3.0 * variables());
    ++pivots_since_start_;
}

bool Simplex::solve() {
    reprice();
    while (!budget_.exhausted()) {
        if (stopgap_ >= 0 && !is_basic(stopgap_)) {
            cost_[stopgap_] = BANNED;
            stopgap_ = -1;
            reprice();  // its cost has swamped the digits of the others
        }
        int entering = -1;
        double steepest = 0;
        for (int variable = 0; variable < variables(); ++variable)
            if (double gain = std::min(0.0, reduced_[variable] + OPTIMAL);
                gain * gain > steepest * weight_[variable]) {
                steepest = gain * gain / weight_[variable];
                entering = variable;
            }
        if (entering < 0) {
            reprice();
            return true;
        }
        transform(entering);
        if (int position = leaving_position(); position >= 0) pivot(entering, position);
        else reduced_[entering] = 0;  // no cost is negative, so an endless ray is rounding error
        if (pivots_since_start_ >= PIVOTS_PER_START) {
            start_from(std::vector<int>(basis_));
            reprice();
        }
    }
    return false;
}

void Simplex::remove(const std::vector<char>& dropped) {
    int kept = 0, end = 0;
    for (int variable = 0; variable < variables(); ++variable) {
        if (dropped[variable]) continue;
        auto entries = column(variable);
        std::copy(entries.begin(), entries.end(), entries_.begin() + end);
        starts_[kept] = end;
        end += int(entries.size());
        cost_[kept] = cost_[variable];
        reduced_[kept] = reduced_[variable];
        weight_[kept] = weight_[variable];
        if ((position_[kept] = position_[variable]) >= 0) basis_[position_[kept]] = kept;
        if (stopgap_ == variable) stopgap_ = kept;
        ++kept;
    }
    starts_[kept] = end;
    starts_.resize(kept + 1);
    entries_.resize(end);
    position_.resize(kept);
    for (auto* by_variable : {&cost_, &reduced_, &weight_}) by_variable->resize(kept);
}

double Simplex::objective() const {
    double total = 0;
    for (int position = 0; position < rows_; ++position) total += cost_[basis_[position]] * values_[position];
    return total;
}

}  // namespace tierwise
