// How far the topology rules are from holding. A count, and not a verdict, shows the search the way back.
#pragma once

#include "traffic_rooms.h"

namespace tierwise::traffic {

class Judge {
public:
    Judge(const Problem& problem, const Rooms& rooms);

    // Zero if the rule holds. All of its replicas must be on nodes.
    int breaches(const Rule& rule);
    const std::vector<int>& replicas_of(int group) const { return replicas_of_[group]; }

private:
    enum class Age { NEW, STAYING, ANY };
    // Replicas by domain, which is quick to clear.
    struct Tally {
        std::vector<int> counts, domains;
        int total = 0;
        void clear();
    };

    void add(Tally& tally, const Rule& rule, int group, Age age);
    int apart(const Rule& rule, int group, int rival);
    int near(const Rule& rule);
    int spread(const Rule& rule);
    int together(const Rule& rule);
    int span(const Rule& rule);
    // The newcomers outside the one domain that has most of them, among any domains or those with `others_`.
    int strays(const Rule& rule, bool anywhere) const;

    const Problem& problem_;
    const Rooms& rooms_;
    std::vector<std::vector<int>> replicas_of_;
    Tally newcomers_, others_;
};

}  // namespace tierwise::traffic
