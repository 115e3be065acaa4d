#include "traffic_annealing.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "traffic_moves.h"
#include "traffic_racks.h"

namespace tierwise::traffic {

namespace {

constexpr double STEP_WORK = 150;
// A cluster gets this work for each replica, times a power of two.
constexpr double LEAST_REPLICA_WORK = 6e3;
constexpr double WHOLE_SHARE = 0.7, SMALL_WHOLE_SHARE = 0.1;
constexpr size_t LARGEST_CLUSTER = 256;
// In the last stages only a change that is no worse is taken.
constexpr int STAGES = 64, QUENCHED_STAGES = 6;
constexpr double COOLING = 0.92, WHOLE_COOLING = 0.88;
// A penalty grows in each stage that ends in breach, and fades in the others.
constexpr double GROWTH = 1.25, FADING = 0.9;

// Of each part of a quality in the energy. The traffic of a mean replica weighs about one.
struct Weights {
    double breaches, excess, cost, hops;
    bool is_cost_a_penalty;

    double rise(const Quality& from, const Quality& to) const {
        return breaches * double(to.breaches - from.breaches) + excess * double(to.excess - from.excess) +
               cost * double(to.cost - from.cost) + hops * double(to.hops - from.hops);
    }
};

class Annealer {
public:
    Annealer(const Problem& problem, uint64_t seed, Budget& budget)
        : problem_(problem),
          budget_(budget),
          is_thrifty_(seed % 2),
          random_(seed),
          atlas_(problem),
          arrangement_(problem, budget),
          moves_(problem, atlas_, arrangement_, random_),
          now_(arrangement_.quality()),
          best_(now_),
          has_strayed_(problem.replicas.size()) {
        for (const Replica& replica : problem.replicas) best_nodes_.push_back(replica.node);
    }

    std::pair<Quality, std::vector<int>> run(const std::vector<int>& urgent, double work) {
        const double end = budget_.spent() + work;
        if (urgent.empty() && !atlas_.talking.empty()) {
            const double share =
                atlas_.talking.size() > LARGEST_CLUSTER / 4 ? WHOLE_SHARE : SMALL_WHOLE_SHARE;
            cool(atlas_.talking, share * work, WHOLE_COOLING, true);
        }
        while (budget_.spent() < end && !budget_.exhausted()) {
            const bool afresh = random_.below(3);
            const std::vector<int> focus = cluster(first_group(urgent), size_t(power_of_two(2 + afresh, 7)));
            if (afresh) start_afresh(focus);
            const double wanted = LEAST_REPLICA_WORK * double(focus.size()) * power_of_two(0, 4);
            cool(focus, std::min(wanted, end - budget_.spent()), COOLING, false);
        }
        return {best_, best_nodes_};
    }

private:
    double power_of_two(int least, int most) { return std::ldexp(1, random_.between(least, most)); }

    int first_group(const std::vector<int>& urgent) {
        for (int tries = 0; best_.excess && tries < 200; ++tries) {
            const int replica = pick(atlas_.talking.empty() ? atlas_.all_movable : atlas_.talking, random_);
            budget_.charge(STEP_WORK);
            for (int domain : problem_.nodes[best_nodes_[replica]].path)
                if (arrangement_.ledger().excess(domain)) return problem_.replicas[replica].group;
        }
        if (!urgent.empty()) return pick(urgent, random_);
        const bool is_any = atlas_.talking.empty() || random_.below(16) == 0;
        return problem_.replicas[pick(is_any ? atlas_.all_movable : atlas_.talking, random_)].group;
    }

    // The movable replicas of groups that are tied by flows or rules, and now and then of a stranger.
    std::vector<int> cluster(int first, size_t wanted) {
        std::vector<int> focus, taken, frontier{first};
        while (random_.below(3) == 0)
            frontier.push_back(problem_.replicas[pick(atlas_.all_movable, random_)].group);
        while (!frontier.empty() && focus.size() < wanted) {
            std::swap(frontier[taken.empty() ? 0 : random_.below(frontier.size())], frontier.back());
            const int group = frontier.back();
            frontier.pop_back();
            if (atlas_.movable[group].empty() || std::ranges::count(taken, group)) continue;
            taken.push_back(group);
            focus.insert(focus.end(), atlas_.movable[group].begin(), atlas_.movable[group].end());
            frontier.insert(frontier.end(), atlas_.partners[group].begin(), atlas_.partners[group].end());
            for (int rule : arrangement_.rules_of(group)) {
                frontier.push_back(problem_.rules[rule].subject);
                frontier.insert(frontier.end(), problem_.rules[rule].partners.begin(),
                                problem_.rules[rule].partners.end());
            }
        }
        random_.shuffle(focus);
        focus.resize(std::min(focus.size(), LARGEST_CLUSTER));
        budget_.charge(STEP_WORK * double(focus.size() + frontier.size()));
        return focus;
    }

    // From the best of a few gatherings. One that overloads an uplink may be a few moves from the best plan.
    void start_afresh(const std::vector<int>& focus) {
        const int highest_minded = random_.between(0, problem_.rack_depth() + 1);
        std::optional<Quality> best;
        std::vector<int> nodes;
        for (int tries = int(power_of_two(0, 4)); tries && !budget_.exhausted(); --tries) {
            const int anchor =
                random_.below(4) ? random_.below(problem_.nodes.size()) : moves_.destination(focus[0]);
            if (gather(problem_, atlas_, focus, anchor, highest_minded, arrangement_, random_, budget_)) {
                arrangement_.count_traffic();
                Quality quality = arrangement_.quality();
                quality.excess *= highest_minded <= problem_.rack_depth();
                if (!best || quality < *best) {
                    best = quality;
                    nodes.clear();
                    for (int replica : focus) nodes.push_back(arrangement_.rooms().node_of(replica));
                }
            }
            arrangement_.undo();
        }
        if (!best) return;
        for (int replica : focus) arrangement_.lift(replica);
        for (size_t at = 0; at < focus.size(); ++at) arrangement_.put(focus[at], nodes[at]);
        arrangement_.count_traffic();
        arrangement_.judge();
        accept();
    }

    // The goals differ in scale, so each cooling weighs them in its own way.
    Weights weigh(const std::vector<int>& focus, bool is_whole) {
        double traffic = 0, price = 0, node_cost = 0;
        for (int replica : focus) {
            traffic += atlas_.traffic[problem_.replicas[replica].group];
            price += atlas_.price[problem_.replicas[replica].group];
            node_cost += double(problem_.nodes[best_nodes_[replica]].cost + problem_.move_cost);
        }
        const auto per_mean = [&](double sum) { return sum > 0 ? double(focus.size()) / sum : 1; };
        Weights weights{power_of_two(-1, 2), per_mean(traffic) * power_of_two(0, 3), 0, per_mean(traffic),
                        false};
        // Among many replicas, a node that is taken into use is rarely emptied again.
        const bool is_large = is_whole && focus.size() > LARGEST_CLUSTER / 4;
        if (best_.excess && !(is_large && is_thrifty_)) {
            weights.hops *= power_of_two(-4, 0);
            weights.cost = per_mean(price + node_cost) * power_of_two(-4, 0);
        } else if (price > 0 && random_.below(4)) {
            weights.cost = per_mean(is_whole || random_.below(2) ? price : price + node_cost);
            weights.hops /= 64;
            const double dearest = std::max(1.0, weights.cost / per_mean(node_cost));
            weights.breaches *= dearest;
            weights.excess *= dearest;
        } else {
            const bool is_firm = is_large || random_.below(4) == 0;
            weights.cost = is_firm ? 1e6 : per_mean(price + node_cost) * power_of_two(-1, 3);
            weights.is_cost_a_penalty = !is_firm;
        }
        return weights;
    }

    void cool(const std::vector<int>& focus, double work, double cooling, bool is_whole) {
        const Weights first = weigh(focus, is_whole);
        Weights weights = first;
        const auto adapt = [](double& weight, double least, bool is_breached) {
            weight = std::max(least, weight * (is_breached ? GROWTH : FADING));
        };
        const double start = budget_.spent();
        double temperature = is_whole ? power_of_two(-1, 1) : power_of_two(-5, -1);
        for (int stage = 0; stage < STAGES && !budget_.exhausted(); ++stage, temperature *= cooling) {
            const double end = start + work * (stage + 1) / STAGES;
            for (int steps = 1; budget_.spent() < end && (steps % 4096 || !budget_.exhausted()); ++steps)
                step(focus, weights, stage < STAGES - QUENCHED_STAGES ? temperature : 0);
            adapt(weights.breaches, first.breaches, now_.breaches);
            adapt(weights.excess, first.excess, now_.excess);
            if (weights.is_cost_a_penalty) adapt(weights.cost, first.cost, now_.cost > best_.cost);
        }
        return_to_best();
    }

    void step(const std::vector<int>& focus, const Weights& weights, double temperature) {
        budget_.charge(STEP_WORK);
        if (!moves_.propose(focus)) return arrangement_.undo();
        // Close to -log(u), in arithmetic that gives the same bits everywhere.
        const double root = std::sqrt(std::sqrt(std::sqrt(1 - random_.unit())));
        const double allowed = temperature * 8 * (1 - root);
        const auto passes = [&] {
            const Quality quality = arrangement_.quality();
            return temperature > 0 ? weights.rise(now_, quality) <= allowed : quality <= now_;
        };
        arrangement_.count_traffic();
        // While all rules hold, they can only speak against a change.
        if (!now_.breaches && !passes()) return arrangement_.undo();
        arrangement_.judge();
        passes() ? accept() : arrangement_.undo();
    }

    void accept() {
        for (auto [replica, origin] : arrangement_.departures())
            if (!std::exchange(has_strayed_[replica], true)) strays_.push_back(replica);
        arrangement_.keep();
        now_ = arrangement_.quality();
        if (now_ > best_) return;
        best_ = now_;
        for (int replica : strays_) best_nodes_[replica] = arrangement_.rooms().node_of(replica);
        forget_strays();
    }

    void return_to_best() {
        for (int replica : strays_) arrangement_.lift(replica);
        for (int replica : strays_) arrangement_.put(replica, best_nodes_[replica]);
        arrangement_.count_traffic();
        arrangement_.judge();
        arrangement_.keep();
        now_ = best_;
        forget_strays();
    }

    void forget_strays() {
        for (int replica : strays_) has_strayed_[replica] = false;
        strays_.clear();
    }

    const Problem& problem_;
    Budget& budget_;
    const bool is_thrifty_;
    Random random_;
    const Atlas atlas_;
    Arrangement arrangement_;
    Moves moves_;
    Quality now_, best_;
    std::vector<int> best_nodes_;
    std::vector<int> strays_;  // the replicas that may have left their best nodes
    std::vector<char> has_strayed_;
};

}  // namespace

std::pair<Quality, std::vector<int>> anneal(const Problem& problem, const std::vector<int>& urgent,
                                            double work, uint64_t seed, Budget& budget) {
    return Annealer(problem, seed, budget).run(urgent, work);
}

}  // namespace tierwise::traffic
