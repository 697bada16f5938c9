#pragma once
// A proof that fuzzy sum-product degrees are probabilities.
//
// A product is the probability of a conjunction if its factors are independent, and a sum that of a
// disjunction if its terms exclude one another: the decomposability and determinism of a d-DNNF
// (Darwiche, 2001). Both are shown from the rules' shape alone. Literals are independent if they rest on
// different slots. Bodies exclude one another if a tree of tests parts them, where a test is which atom
// of a slot holds, or whether one atom does. By induction up the acyclic program, every degree is exact.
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
