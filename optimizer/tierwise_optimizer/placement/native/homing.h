// Like nodes can trade their whole loads at no cost, so give each load the node where most of it runs now.
#pragma once

#include "budget.h"
#include "restriction.h"
#include "solution.h"

namespace tierwise {

void send_home(Solution& solution, const Classes& classes, Budget& budget);

}  // namespace tierwise
