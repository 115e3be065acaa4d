#include "traffic_moves.h"

#include <algorithm>

namespace tierwise::traffic {

namespace {

constexpr int ANY_GROUP = -1;
constexpr int TRIES = 6, MOST_EVICTIONS = 4, MOST_SCANNED = 64;
constexpr size_t LARGEST_TRANSPLANT = 256;

}  // namespace

bool Moves::propose(const std::vector<int>& focus) {
    const int replica = pick(focus, random_), from = rooms_.node_of(replica), kind = random_.below(100);
    lifted_.clear();
    evicted_.clear();
    // Whole loads are dear to move, so the fuller a node is, the more rarely they are tried.
    const bool is_whole = kind < 12 && random_.below(rooms_.residents(from).size()) < 4;
    if (is_whole && kind < 3) return vacate(from);
    const int to = destination(replica);
    if (to == from) return false;
    if (is_whole) return exchange(from, to);
    if (kind >= 12 && kind < 17 && problem_.depths() > 1 && focus.size() <= LARGEST_TRANSPLANT)
        return transplant(focus, replica, to);
    if (kind >= 17 && kind < 25)
        return shift(lift_from(from, lifted_, group_of(replica), kind < 20), from, to);
    if (kind >= 25 && kind < 40) evict(to);  // a swap may pay although there is room
    arrangement_.lift(replica);
    lifted_.push_back(replica);
    return shift(lifted_, from, to);
}

int Moves::destination(int replica) {
    const Group& group = problem_.groups[group_of(replica)];
    if (!group.running.empty() && (!problem_.replicas[replica].is_new || random_.below(12) == 0))
        return std::next(group.running.begin(), random_.below(group.running.size()))->first;
    for (int tries = 0; tries < TRIES; ++tries)
        if (const int node = any_destination(replica);
            node != NOWHERE && problem_.eligible[group.eligibility][node])
            return node;
    return pick(atlas_.eligible_nodes[group.eligibility], random_);
}

int Moves::any_destination(int replica) {
    const int group = group_of(replica), kind = random_.below(10);
    if (kind == 0) return pick(atlas_.eligible_nodes[problem_.groups[group].eligibility], random_);
    int guide = random_.below(problem_.replicas.size());
    if (kind > 3 && !atlas_.partners[group].empty())
        guide = pick(arrangement_.replicas_of(pick(atlas_.partners[group], random_)), random_);
    else if (kind > 1) guide = pick(arrangement_.replicas_of(group), random_);
    const int node = rooms_.node_of(guide);
    return node == NOWHERE ? NOWHERE : around(node, random_.below(problem_.depths()));
}

int Moves::around(int node, int depth) {
    return pick(atlas_.members[problem_.nodes[node].path[depth]], random_);
}

std::vector<int>& Moves::lift_from(int node, std::vector<int>& lifted, int group, bool with_partners) {
    for (auto [replica, other] : rooms_.residents(node))
        if (problem_.replicas[replica].is_movable &&
            (group == ANY_GROUP || other == group ||
             (with_partners && std::ranges::count(atlas_.partners[group], other))))
            lifted.push_back(replica);
    for (int replica : lifted) arrangement_.lift(replica);
    return lifted;
}

// Those of a bundle that the node may not take stay behind.
bool Moves::shift(const std::vector<int>& lifted, int from, int to) {
    bool has_moved = false;
    for (int replica : lifted) {
        if (!rooms_.admits(replica, to)) {
            if (!has_moved || !arrangement_.fits(replica, from)) return false;
            arrangement_.put(replica, from);
            continue;
        }
        for (int evictions = 0; !rooms_.has_room(replica, to); ++evictions)
            if (evictions == MOST_EVICTIONS || !evict(to)) return false;
        arrangement_.put(replica, to);
        has_moved = true;
    }
    return std::ranges::all_of(evicted_, [&](int replica) { return rehouse(replica, from, to); });
}

// Of a few residents, the one with the least traffic.
bool Moves::evict(int node) {
    const std::vector<Rooms::Resident>& residents = rooms_.residents(node);
    int victim = -1;
    for (int tries = 0, wanted = random_.between(1, 3); !residents.empty() && wanted && tries < TRIES;
         ++tries) {
        const auto [replica, group] = pick(residents, random_);
        if (!problem_.replicas[replica].is_movable || arrangement_.is_lifted(replica)) continue;
        if (victim < 0 || atlas_.traffic[group] < atlas_.traffic[group_of(victim)]) victim = replica;
        --wanted;
    }
    if (victim < 0) return false;
    arrangement_.lift(victim);
    evicted_.push_back(victim);
    return true;
}

bool Moves::rehouse(int replica, int vacated, int left) {
    for (int tries = random_.below(8) == 0; tries < TRIES; ++tries) {
        const int node = tries == 0   ? vacated
                         : tries == 1 ? around(left, problem_.rack_depth())
                         : tries < 4  ? around(vacated, problem_.rack_depth())
                                      : destination(replica);
        if (!arrangement_.fits(replica, node)) continue;
        arrangement_.put(replica, node);
        return true;
    }
    return false;
}

bool Moves::put_all(const std::vector<int>& lifted, int node) {
    for (int replica : lifted) {
        if (!arrangement_.fits(replica, node)) return false;
        arrangement_.put(replica, node);
    }
    return true;
}

bool Moves::exchange(int first, int second) {
    lift_from(first, lifted_, ANY_GROUP, false);
    lift_from(second, evicted_, ANY_GROUP, false);
    return put_all(lifted_, second) && put_all(evicted_, first);
}

// Onto nodes that are in use.
bool Moves::vacate(int node) {
    for (int replica : lift_from(node, lifted_, ANY_GROUP, false)) {
        for (int tries = 0; rooms_.node_of(replica) == NOWHERE; ++tries) {
            if (tries == 2 * TRIES) return false;
            const int to = destination(replica);
            if (!rooms_.residents(to).empty() && arrangement_.fits(replica, to))
                arrangement_.put(replica, to);
        }
    }
    return true;
}

// The focus leaves one domain for another. Replicas that shared a rack or a node still do, where there is
// room.
bool Moves::transplant(const std::vector<int>& focus, int replica, int to) {
    const int lowest = problem_.rack_depth(), depth = std::min(lowest, random_.below(lowest + 2));
    const int left = problem_.nodes[rooms_.node_of(replica)].path[depth],
              entered = problem_.nodes[to].path[depth];
    if (left == entered) return false;
    const bool is_alone = random_.below(4) == 0, is_mutual = random_.below(3) == 0;
    const int origin = rooms_.node_of(replica);
    for (int other : focus) {
        const int domain = problem_.nodes[rooms_.node_of(other)].path[depth];
        if (domain == left ? !is_alone || group_of(other) == group_of(replica)
                           : is_mutual && domain == entered)
            arrangement_.lift(other);
    }
    images_.assign({{left, to}, {entered, origin}});
    for (auto [each, from] : arrangement_.departures()) {
        const std::vector<int>& path = problem_.nodes[from].path;
        int node = NOWHERE;
        for (int at = problem_.depths() - 1; node == NOWHERE && at >= depth; --at)
            if (auto image = std::ranges::find(images_, path[at], &std::pair<int, int>::first);
                image != images_.end())
                node = first_fit(each, problem_.nodes[image->second].path[at]);
        if (node == NOWHERE) return false;
        arrangement_.put(each, node);
        for (int at = depth + 1; at < problem_.depths(); ++at) images_.emplace_back(path[at], node);
    }
    return true;
}

int Moves::first_fit(int replica, int domain) {
    const std::vector<int>& nodes = atlas_.members[domain];
    const int size = int(nodes.size()), start = random_.below(size);
    for (int step = 0; step < std::min(size, MOST_SCANNED); ++step)
        if (const int node = nodes[(start + step) % size]; arrangement_.fits(replica, node)) return node;
    return NOWHERE;
}

}  // namespace tierwise::traffic
