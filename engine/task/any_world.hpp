#pragma once
// Asks the search whether something can happen in any world at all. It gets only a moment, since the answers
// serve messages; what it does not settle is given the benefit of the doubt. Both throw Stopped.
#include "engine/stop.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

// Whether it is proved that no world has a stable model with these literals.
bool fits_no_world(const Task& task, const Slice& slice, std::span<const Literal> observed, const Stop& stop);

// Two atoms of one group, as the task numbers them, that some stable model has together.
std::optional<std::pair<Atom, Atom>> values_that_overlap(const Task& task, const Slice& slice,
                                                         const Stop& stop);

}  // namespace ndprop
