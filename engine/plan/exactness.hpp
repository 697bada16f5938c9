#pragma once
#include "engine/program/program.hpp"

namespace ndprop {

// Tries to prove that sum-product gives each atom its exact probability, when slots are independent
// and exactly one atom of each is true. It shows that the program is acyclic and has only normal
// rules, that each body's literals depend on different slots, and that each head's bodies exclude
// one another. False means "not proved".
//
// `slots` is by atom, -1 for a derived one. `predicates` only suggests which derived atoms may
// exclude one another, as a carry's values do.
bool sum_product_is_exact(const Program& normal, const std::vector<int>& slots,
                          const std::vector<int>& predicates);

}  // namespace ndprop
