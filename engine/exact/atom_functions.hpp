#pragma once
// Works out each atom as a function of the variables: DProp, with a function for each degree.
//
// Given a world and all decisions, the program is stratified and has one candidate model, so each atom is
// a function of those variables. Blocks are worked out bottom up, and a positive loop to its least
// fixpoint. The candidate is a stable model exactly if it breaks no constraint and each guessed atom came
// out as guessed; and every stable model is the candidate of the decisions that agree with it. So a world
// has a stable model in which E holds exactly if some decisions make `stable ∧ E` true.
#include "engine/exact/formulas.hpp"
#include "engine/exact/structure.hpp"

namespace ndprop {

// What an algebra does in a way of its own.
struct Primitives {
  std::function<Algebra::Edge(int variable, int outcome)> test;
  std::function<Algebra::Edge(WeightBodies::Terms terms, Weight bound)> at_least;
  bool is_canonical;  // equal functions are the same edge
};

struct AtomFunctions {
  std::vector<Algebra::Edge> truth{};  // by atom
  Algebra::Edge stable = Algebra::kAlways;
  std::uint32_t blocks_done = 0;

  // Throws OverBudget or Stopped, and then `blocks_done` tells where.
  void work_out(const Structure& structure, Algebra& algebra, const Primitives& primitives);
  Algebra::Edge of(Literal literal) const {
    return is_negative(literal) ? Algebra::opposite(truth[atom_of(literal)]) : truth[atom_of(literal)];
  }
};

}  // namespace ndprop
