#pragma once
// The least solution of a positive loop in which each rule has at most one of the loop's atoms in its
// body, as in reachability: x[i] = base[i] ∨ ⋁ (factor[i][j] ∧ x[j]).
//
// Going round the loop until nothing changes makes hundreds of times more nodes than it keeps. These
// equations can be solved as linear ones are, by elimination (Tarjan, 1981). In a least solution x[k]
// gains nothing from itself, so its own term is dropped, and what is left is put in wherever x[k] stands.
// The unknown with the fewest neighbours goes first, which keeps the factors few and their diagrams small.
#include <map>
#include <set>
#include <vector>

#include "engine/exact/algebra.hpp"

namespace ndprop {

struct LinearEquation {
  Algebra::Edge base = Algebra::kNever;
  std::map<int, Algebra::Edge> factors{};  // by unknown
  bool is_wanted = false;                  // else its solution may be left out, as kNever
};

std::vector<Algebra::Edge> solve_linear_loop(Algebra& algebra, std::vector<LinearEquation> equations);

}  // namespace ndprop
