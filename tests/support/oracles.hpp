#pragma once
// Independent sources of stable models, and programs to try them on.
#include <set>

#include "engine/program/program.hpp"
#include "engine/random.hpp"

namespace ndprop::test {

using Models = std::set<Model>;

// From the definition: each subset that is a minimal model of its own reduct. For up to 12 atoms.
Models brute_force(const Program& program);
Models clasp_models(const Program& program);

Program random_normal_program(Random& random, int atoms);
// Uses every construct that the solver takes, and has no head cycle. Each atom is shown by its number.
Program random_full_program(Random& random, int atoms);

}  // namespace ndprop::test
