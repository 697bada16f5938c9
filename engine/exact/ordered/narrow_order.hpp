#pragma once
// Puts items in a row so that few of the given sets span any one gap.
//
// The search is over orders of the sets: each in turn brings its items that are not yet placed. That is
// a path decomposition, and moving one set moves a whole neighbourhood. It starts breadth first from a
// far corner (Cuthill and McKee, 1969), and is improved by annealing, with a fixed seed and a fixed
// amount of work. A gap that w sets span costs 2^w, as a diagram's width would.
#include <vector>

namespace ndprop {

std::vector<int> narrow_order(std::size_t items, const std::vector<std::vector<int>>& sets);

}  // namespace ndprop
