#include "master.h"

#include <cmath>
#include <optional>

#include "generator.h"

namespace tierwise {

namespace {

constexpr double PENALTY = 20;  // times the dearest cost, which is 1 in the simplex

class Master {
public:
    Master(Workshop& workshop, const Restriction& restriction, const Relaxed& start)
        : workshop_(workshop),
          problem_(workshop.problem),
          restriction_(restriction),
          most_(restriction.most_needed(problem_)) {
        add_rows();
        std::vector<int> basic;
        add_variables();
        for (size_t index = 0; index < variables_.size(); ++index)
            if (start.basic.empty() ? starts_basic(variables_[index])
                                    : start.basic.contains(variables_[index]))
                basic.push_back(int(index));
        for (bool wanted : {true, false})
            for (const Relaxed::Weighted& each : start.columns)
                if (each.basic == wanted && add(each.column) && wanted)
                    basic.push_back(simplex_->variables() - 1);
        for (int index = 0; index < class_count(); ++index)
            if (restriction.least_nodes[index] > 0) add({index, {}});
        simplex_->start_from(basic);
    }

    Relaxed run(const Convergence& convergence, const std::vector<double>& centre) {
        Generator generator(workshop_, restriction_, most_, centre,
                            [&](const Column& column) { return add(column); });
        std::vector<double> history;
        double bound = 0;
        bool finished = false;
        while (!finished && simplex_->solve()) {
            const double objective = this->objective();
            history.push_back(objective);
            const bool stalled =
                history.size() > 3 && history[history.size() - 4] - objective < STALL * problem_.dearest;
            if (stalled && !convergence.proving) {
                finished = true;
                break;
            }
            purge();
            const int added = generator.generate(prices(), class_charges(), simplex_->rows(),
                                                 convergence.proving && stalled);
            bound = std::max(bound, generator.bound());
            finished = added == 0 || whole_bound(bound) >= convergence.cutoff ||
                       (stalled && (whole_bound(bound) >= whole_bound(objective) ||
                                    objective - bound < STALL * problem_.dearest || generator.is_blind()));
        }
        Relaxed relaxed = result();
        relaxed.bound = bound;
        relaxed.finished = finished && !workshop_.budget.exhausted();
        return relaxed;
    }

private:
    int class_count() const { return int(workshop_.classes.size()); }
    int service_key(int service) const { return problem_.group_count() + service; }
    int most_key(int node_class) const { return service_key(problem_.service_count()) + node_class; }
    int least_key(int node_class) const { return most_key(class_count()) + node_class; }
    int peer_key(int peer, int r) const { return least_key(class_count()) + peer * problem_.resources() + r; }
    double objective() const { return simplex_->objective() * problem_.dearest + constant_; }
    double dual(int key) const {
        return rows_[key] < 0 ? 0 : std::max(0.0, simplex_->duals()[rows_[key]]) * problem_.dearest;
    }
    double peer_scale(int peer, int r) const {
        return 1 / std::max(1.0, double(problem_.peer_room[peer][r]) / 100);
    }

    void add_rows() {
        rows_.assign(peer_key(int(problem_.peer_room.size()), 0), -1);
        auto add_row = [&](int key, double least) {
            rows_[key] = int(rhs_.size());
            rhs_.push_back(least);
            variables_.push_back(Variable{Variable::SLACK, key, 0});
        };
        for (int group = 0; group < problem_.group_count(); ++group)
            if (most_[group] > 0)
                add_row(group,
                        restriction_.patterns[problem_.groups[group].service].size() == 1 ? most_[group] : 0);
        for (int service = 0; service < problem_.service_count(); ++service) {
            const std::vector<int>& open = restriction_.patterns[service];
            if (open.size() > 1) add_row(service_key(service), 1);
            else constant_ += problem_.services[service].patterns[open[0]].cost;
        }
        for (int index = 0; index < class_count(); ++index) {
            if (restriction_.most_nodes[index] > 0) add_row(most_key(index), -restriction_.most_nodes[index]);
            if (restriction_.least_nodes[index] > 0)
                add_row(least_key(index), restriction_.least_nodes[index]);
        }
        for (int peer = 0; peer < int(problem_.peer_room.size()); ++peer)
            for (int r = 0; r < problem_.resources(); ++r)
                if (int64_t room = problem_.peer_room[peer][r]; room >= 0)
                    add_row(peer_key(peer, r), -double(room) * peer_scale(peer, r));
        simplex_.emplace(rhs_, workshop_.budget);
    }

    void add_variables() {
        std::vector<Simplex::Entry> entries;
        auto add_variable = [&](Variable variable, double cost) {
            simplex_->add(cost / problem_.dearest, entries);
            variables_.push_back(variable);
            entries.clear();
        };
        for (int key = 0; key < int(rows_.size()); ++key) {
            if (rows_[key] < 0 ||
                (key >= problem_.group_count() && (key < least_key(0) || key >= peer_key(0, 0))))
                continue;
            entries.push_back({rows_[key], 1});
            add_variable({Variable::PENALTY, key, 0}, PENALTY * problem_.dearest);
        }
        for (int index = 0; index < problem_.service_count(); ++index) {
            const Service& service = problem_.services[index];
            for (int pattern : restriction_.patterns[index]) {
                if (rows_[service_key(index)] < 0) break;
                for (int group = service.first_group; group < service.first_group + service.group_count;
                     ++group)
                    if (int need = restriction_.need(problem_, group, pattern))
                        entries.push_back({rows_[group], float(-need)});
                entries.push_back({rows_[service_key(index)], 1});
                add_variable({Variable::PATTERN, index, pattern}, service.patterns[pattern].cost);
            }
        }
        for (int index = 0; index < problem_.group_count(); ++index) {
            const Group& group = problem_.groups[index];
            for (int offer = 0; most_[index] > 0 && offer < int(group.offers.size()); ++offer) {
                const int peer = group.offers[offer].peer;
                entries.push_back({rows_[index], 1});
                for (int r = 0; r < problem_.resources(); ++r)
                    if (int row = rows_[peer_key(peer, r)]; row >= 0)
                        entries.push_back({row, float(-double(group.demand[r]) * peer_scale(peer, r))});
                add_variable({Variable::BURST, index, offer}, group.offers[offer].price);
            }
        }
    }

    // The first basis runs each service's first pattern and places nothing.
    bool starts_basic(const Variable& variable) const {
        if (variable.kind == Variable::PATTERN)
            return variable.option == restriction_.patterns[variable.subject][0];
        if (variable.kind == Variable::BURST) return false;
        const int key = variable.subject;
        if (key >= problem_.group_count() && key < most_key(0)) return false;
        const bool is_short =
            key < problem_.group_count()
                ? restriction_.need(problem_, key, restriction_.patterns[problem_.groups[key].service][0]) > 0
                : rhs_[rows_[key]] > 0;
        return is_short == (variable.kind == Variable::PENALTY);
    }

    // Without the replicas that are no longer needed. False if it is known already or of no use.
    bool add(const Column& given) {
        Column column{given.node_class, {}};
        std::vector<Simplex::Entry> entries;
        for (const Count& each : given.load)
            if (int count = std::min(each.count, most_[each.group])) {
                column.load.push_back({each.group, count});
                entries.push_back({rows_[each.group], float(count)});
            }
        workshop_.budget.charge(400);
        if (rows_[most_key(column.node_class)] < 0 || (column.load.empty() && !given.load.empty()))
            return false;
        auto [stored, is_new] = known_.insert(std::move(column));
        if (!is_new) return false;
        entries.push_back({rows_[most_key(given.node_class)], -1});
        if (int row = rows_[least_key(given.node_class)]; row >= 0) entries.push_back({row, 1});
        int index = simplex_->add(
            problem_.nodes[workshop_.classes[given.node_class][0]].cost / problem_.dearest, entries);
        columns_.resize(index + 1);
        columns_[index] = &*stored;
        return true;
    }

    // Every column is priced at every pivot, so those furthest from entering go.
    void purge() {
        const size_t kept = size_t(simplex_->rows()) + 20;
        columns_.resize(simplex_->variables());
        std::vector<int> idle;
        for (int index = 0; index < simplex_->variables(); ++index)
            if (columns_[index] && !simplex_->is_basic(index)) idle.push_back(index);
        if (idle.size() < kept * 3 / 2) return;
        std::stable_sort(idle.begin(), idle.end(),
                         [&](int a, int b) { return simplex_->reduced_cost(a) < simplex_->reduced_cost(b); });
        std::vector<char> dropped(columns_.size());
        for (size_t rank = kept; rank < idle.size(); ++rank) dropped[idle[rank]] = true;
        simplex_->remove(dropped);
        size_t left = 0;
        for (size_t index = 0; index < dropped.size(); ++index)
            if (dropped[index]) known_.erase(known_.find(*columns_[index]));
            else columns_[left++] = columns_[index];
        columns_.resize(left);
    }

    Prices prices() const {
        Prices prices;
        for (int group = 0; group < problem_.group_count(); ++group) prices.groups.push_back(dual(group));
        for (int peer = 0; peer < int(problem_.peer_room.size()); ++peer) {
            std::vector<double>& limits = prices.peer_limits.emplace_back();
            for (int r = 0; r < problem_.resources(); ++r)
                limits.push_back(dual(peer_key(peer, r)) * peer_scale(peer, r));
        }
        return prices;
    }

    // By class, what a load must be worth to enter.
    std::vector<double> class_charges() const {
        std::vector<double> charges;
        for (int index = 0; index < class_count(); ++index)
            charges.push_back(problem_.nodes[workshop_.classes[index][0]].cost + dual(most_key(index)) -
                              dual(least_key(index)));
        return charges;
    }

    Relaxed result() const {
        Relaxed relaxed;
        relaxed.objective = objective();
        relaxed.prices = prices().groups;
        for (int service = 0; service < problem_.service_count(); ++service) {
            std::vector<double>& weights =
                relaxed.patterns.emplace_back(problem_.services[service].patterns.size());
            if (restriction_.patterns[service].size() == 1) weights[restriction_.patterns[service][0]] = 1;
        }
        for (int index = 0; index < int(variables_.size()); ++index) {
            const Variable& variable = variables_[index];
            if (simplex_->is_basic(index)) relaxed.basic.insert(variable);
            if (variable.kind == Variable::PATTERN)
                relaxed.patterns[variable.subject][variable.option] = simplex_->value(index);
        }
        for (int index = 0; index < int(columns_.size()); ++index)
            if (columns_[index])
                relaxed.columns.push_back(
                    {*columns_[index], simplex_->value(index), simplex_->is_basic(index)});
        // If not all can be basic in the next master, the heaviest should.
        std::stable_sort(relaxed.columns.begin(), relaxed.columns.end(),
                         [](const auto& a, const auto& b) { return a.value > b.value; });
        return relaxed;
    }

    Workshop& workshop_;
    const Problem& problem_;
    const Restriction& restriction_;
    std::vector<int> most_;
    std::vector<int> rows_;  // by key, or -1
    std::vector<double> rhs_;
    double constant_ = 0;
    std::optional<Simplex> simplex_;
    std::vector<Variable> variables_;  // the simplex's first
    std::set<Column> known_;
    std::vector<const Column*> columns_;  // by variable, or null
};

}  // namespace

Relaxed relax(Workshop& workshop, const Restriction& restriction, const Relaxed& start,
              const Convergence& convergence) {
    return Master(workshop, restriction, start).run(convergence, start.prices);
}

bool is_tabular(const Problem& problem) {
    const Classes classes = node_classes(problem);
    const std::vector<int> most = Restriction(problem, classes).most_needed(problem);
    return std::all_of(classes.begin(), classes.end(), [&](const std::vector<int>& alike) {
        return TablePricer::deciding_resource(problem, problem.nodes[alike[0]], most, true) >= 0;
    });
}

int master_rows(const Problem& problem) {
    int rows = int(node_classes(problem).size());
    for (const Service& service : problem.services) rows += problem.rows_of(service);
    return rows;
}

}  // namespace tierwise
