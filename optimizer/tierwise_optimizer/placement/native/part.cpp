#include "part.h"

namespace tierwise {

Part::Part(const Solution& whole, const Selection& selection) : nodes_(selection.nodes) {
    const Problem& outer = whole.problem();
    std::vector<int> inside(outer.groups.size());
    for (int node : nodes_)
        for (const Count& each : whole.load(node).held()) inside[each.group] += each.count;
    for (int group = 0; group < outer.group_count(); ++group)
        if (selection.loose[group]) inside[group] += whole.burst(group) + whole.missing(group);

    auto problem = std::make_shared<Problem>();
    problem->eligible = outer.eligible;
    problem->worth = outer.worth;
    problem->move_cost = outer.move_cost;
    problem->dearest = outer.dearest;
    for (int index = 0; index < outer.service_count(); ++index) {
        const Service& service = outer.services[index];
        auto first = inside.begin() + service.first_group;
        if (selection.repatterned[index] ||
            std::any_of(first, first + service.group_count, [](int n) { return n > 0; }))
            add_service(whole, index, inside, selection.repatterned[index], *problem);
    }

    std::vector<int> inner(outer.groups.size(), -1);
    for (size_t group = 0; group < groups_.size(); ++group) inner[groups_[group]] = int(group);
    auto renumbered = [&](const Counts& counts) {
        Counts kept;
        for (const Count& each : counts)
            if (inner[each.group] >= 0) kept.push_back({inner[each.group], each.count});
        return kept;
    };
    for (int index : nodes_) {
        Node& node = problem->nodes.emplace_back(outer.nodes[index]);
        node.residents = renumbered(node.residents);
        node.homes = renumbered(node.homes);
    }
    for (size_t peer = 0; peer < outer.peer_room.size(); ++peer)
        for (int64_t& room : problem->peer_room.emplace_back(whole.peer_room(int(peer))))
            if (room > 0) room /= selection.peer_shares;
    auto each_burst = [&](auto visit) {
        for (int group : groups_)
            for (size_t offer = 0; selection.loose[group] && offer < outer.groups[group].offers.size();
                 ++offer)
                visit(group, int(offer), whole.burst(group, int(offer)));
    };
    each_burst([&](int group, int offer, int count) {
        Amounts& room = problem->peer_room[outer.groups[group].offers[offer].peer];
        for (size_t r = 0; r < room.size(); ++r)
            if (room[r] >= 0) room[r] += outer.groups[group].demand[r] * count;
    });

    start_ = std::make_unique<Solution>(problem);
    for (size_t node = 0; node < nodes_.size(); ++node)
        for (const Count& each : whole.load(nodes_[node]).held())
            start_->add(int(node), inner[each.group], each.count);
    each_burst([&](int group, int offer, int count) { start_->send(inner[group], offer, count); });
}

// Its present pattern comes first. Another is open to it if the replicas outside the part do not exceed it.
void Part::add_service(const Solution& whole, int index, const std::vector<int>& inside, bool repatterned,
                       Problem& problem) {
    const Service& outer = whole.problem().services[index];
    Service service{problem.group_count(), outer.group_count, {}};
    std::vector<int>& origins = patterns_.emplace_back();
    int present = whole.choice(index), count = int(outer.patterns.size());
    for (int turn = 0; turn < (repatterned ? count : 1); ++turn) {
        Pattern pattern = outer.patterns[(present + turn) % count];
        for (int at = 0; at < outer.group_count; ++at)
            pattern.counts[at] -= outer.patterns[present].counts[at] - inside[outer.first_group + at];
        if (*std::min_element(pattern.counts.begin(), pattern.counts.end()) < 0) continue;
        service.patterns.push_back(std::move(pattern));
        origins.push_back((present + turn) % count);
    }
    for (int group = outer.first_group; group < outer.first_group + outer.group_count; ++group) {
        Group& copy = problem.groups.emplace_back(whole.problem().groups[group]);
        copy.service = problem.service_count();
        copy.running = std::max(0, copy.running - (whole.wanted(group) - inside[group]));
        groups_.push_back(group);
    }
    problem.services.push_back(std::move(service));
    services_.push_back(index);
}

void Part::put_back(const Solution& solved, Solution& whole) const {
    for (size_t service = 0; service < services_.size(); ++service)
        if (int choice = solved.choice(int(service)))
            whole.choose(services_[service], patterns_[service][choice]);
    for (size_t node = 0; node < nodes_.size(); ++node) {
        whole.clear(nodes_[node]);
        for (const Count& each : solved.load(int(node)).held())
            whole.add(nodes_[node], groups_[each.group], each.count);
    }
    for (int group = 0; group < int(groups_.size()); ++group)
        for (int offer = 0; offer < int(solved.problem().groups[group].offers.size()); ++offer)
            whole.send(groups_[group], offer, solved.burst(group, offer) - start_->burst(group, offer));
}

namespace {

void give(const Problem& problem, int index, Selection& selection) {
    const Service& service = problem.services[index];
    selection.repatterned[index] = true;
    std::fill_n(selection.loose.begin() + service.first_group, service.group_count, true);
}

std::vector<Part> parts_of(const Solution& whole, std::vector<Selection>& selections) {
    std::vector<Part> parts;
    for (Selection& selection : selections) {
        selection.peer_shares = int(selections.size());
        parts.emplace_back(whole, selection);
    }
    return parts;
}

}  // namespace

std::vector<Part> territories(const Solution& whole, int count, Random& random) {
    const Problem& problem = whole.problem();
    std::vector<Selection> selections(count, Selection(problem));
    std::vector<int> owner(problem.services.size());
    for (int service = 0; service < problem.service_count(); ++service)
        give(problem, service, selections[owner[service] = random.below(count)]);
    // A node follows one of its replicas, so that a service's nodes tend to stay together.
    for (int node : random.permutation(problem.node_count())) {
        const Counts& held = whole.load(node).held();
        bool follows = !held.empty() && problem.service_count() > 4 * count;
        int territory = follows ? owner[problem.groups[held[random.below(held.size())].group].service]
                                : random.below(count);
        selections[territory].nodes.push_back(node);
    }
    return parts_of(whole, selections);
}

std::vector<Part> blocks(const Solution& empty, int rows, Random& random) {
    const Problem& problem = empty.problem();
    int total = 0;
    for (const Service& service : problem.services) total += problem.rows_of(service);
    int count = std::clamp((total + rows - 1) / rows, 1, std::max(1, problem.service_count()));
    count += count > 1 && count % 2;  // two cores
    std::vector<Selection> selections(count, Selection(problem));
    std::vector<double> need(count, 1e-12), got(count);
    for (int service : random.permutation(problem.service_count())) {
        int block = int(std::min_element(need.begin(), need.end()) - need.begin());
        give(problem, service, selections[block]);
        for (int at = 0; at < problem.services[service].group_count; ++at) {
            int group = problem.services[service].first_group + at;
            need[block] += problem.groups[group].size * empty.wanted(group);
        }
    }
    for (const std::vector<int>& alike : node_classes(problem))
        for (int node : alike) {
            int block = 0;
            for (int other = 1; other < count; ++other)
                if (got[other] / need[other] < got[block] / need[block]) block = other;
            selections[block].nodes.push_back(node);
            got[block] += problem.nodes[node].capacity;
        }
    return parts_of(empty, selections);
}

}  // namespace tierwise
