#pragma once
// From the helper atoms of probabilistic.hpp, once they are ground, to what they stand for.
#include "engine/program/program.hpp"

namespace ndprop {

// Fills in the program's chances, and hides the helpers. If it has queries and `answers_queries`, it shows
// just those. Throws, naming the place of a rule whose probabilities are out of range.
void take_chances(Program& program, bool answers_queries);

}  // namespace ndprop
