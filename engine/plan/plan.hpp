#pragma once
// Plans, which own the arrays of a circuit, and their compilation from rules.
#include <vector>

#include "engine/program/program.hpp"
#include "kernels/layout/circuit.hpp"
#include "kernels/math/logic.hpp"

namespace ndprop {

// A program compiled for the propagation kernel; see kernels/layout/circuit.hpp.
struct Plan {
  int atoms = 0, rows = 0, most_feedback = 0;
  // 0 for a stratified program, whose start is one pass; else the alternations that the start makes.
  int start_rounds = 0;
  bool reads_falsity = false;
  Use use = Use::any;
  std::vector<Stage> stages;
  std::vector<int> levels;
  std::vector<Node> nodes;  // and one more, for the end of the terms
  std::vector<Term> terms;
  std::vector<Feedback> feedback;
  std::vector<int> first_use;
  std::vector<TermEdges> uses;

  Circuit circuit() const {
    return {.atoms = atoms,
            .rows = rows,
            .stage_count = static_cast<int>(stages.size()),
            .edges = first_use.back(),
            .most_feedback = most_feedback,
            .use = use,
            .stages = stages.data(),
            .levels = levels.data(),
            .nodes = nodes.data(),
            .terms = terms.data(),
            .feedback = feedback.data(),
            .first_use = first_use.data(),
            .uses = uses.data()};
  }
};

enum class Sharing {
  prefixes,  // right in every logic
  subtrees   // right where ⊗ distributes over ⊕: Gödel, and sum-product while no sum passes 1
};

// The most that cannot change a degree. `exact` is sum_product_is_exact's verdict.
inline Sharing sharing_for(Logic logic, bool exact = false) {
  return logic == Logic::godel || (logic == Logic::sum_product && exact) ? Sharing::subtrees
                                                                         : Sharing::prefixes;
}

// Takes normal rules alone (see purify). Repeated rules and literals count once.
Plan compile(const Program& pure, Sharing sharing = Sharing::prefixes);

}  // namespace ndprop
