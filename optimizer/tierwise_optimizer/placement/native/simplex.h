// Minimise c'x with Ax >= b and x >= 0, by the primal simplex method with steepest edges.
//
// The inverse of the basis is kept whole. A master problem's is dense anyway, and at a few hundred rows one
// vectorised pass over it is quicker than a sparse factorisation. Nothing relies on its accuracy: bounds are
// worked out from whatever prices it gives, and packings are built replica by replica.
#pragma once

#include <span>
#include <vector>

#include "budget.h"

namespace tierwise {

class Simplex {
public:
    struct Entry {
        int row;
        float value;
    };

    // The first variables are the rows' slacks.
    Simplex(std::vector<double> rhs, Budget& budget);

    int rows() const { return rows_; }
    int variables() const { return int(cost_.size()); }
    int add(double cost, std::span<const Entry> entries);
    // Bring as many of these variables into the basis as are independent. Call it before the first solve.
    void start_from(const std::vector<int>& basic);
    // False if the budget ran out first.
    bool solve();
    // Drop the variables marked, none of which may be basic, and close up the numbering.
    void remove(const std::vector<char>& dropped);

    bool is_basic(int variable) const { return position_[variable] >= 0; }
    double value(int variable) const { return is_basic(variable) ? values_[position_[variable]] : 0; }
    double reduced_cost(int variable) const { return reduced_[variable]; }
    const std::vector<double>& duals() const { return duals_; }
    double objective() const;

private:
    double* inverse_column(int row) { return &inverse_[size_t(row) * stride_]; }
    std::span<const Entry> column(int variable) const {
        return {entries_.data() + starts_[variable], entries_.data() + starts_[variable + 1]};
    }
    void transform(int variable);
    void exchange(int variable, int position);
    void pivot(int variable, int position);
    int leaving_position() const;
    void restore_feasibility();
    void reprice();

    struct Products {
        double pivot_row;  // the leaving row of the inverse
        double edge;       // the inverse's transpose times the entering direction
    };

    Budget& budget_;
    int rows_, stride_;
    int pivots_since_start_ = 0;
    int stopgap_ = -1;  // the variable that restore_feasibility added, while it is basic
    std::vector<double> rhs_, inverse_, values_, duals_, direction_;
    std::vector<Products> products_;
    std::vector<int> basis_;  // by position
    std::vector<Entry> entries_;
    std::vector<int> starts_{0}, position_;        // by variable
    std::vector<double> cost_, reduced_, weight_;  // by variable; a weight of 0 is yet to be worked out
};

}  // namespace tierwise
