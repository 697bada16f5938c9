#pragma once
// Guides an optimising search to the surroundings of its best model.
//
// Left alone, the search finds each next model just below the bound, and soon finds none at all. So at some
// restarts it first decides to pay a random share of what the best model pays, and leans to its other values:
// large neighbourhood search (Shaw, 1998). These are only decisions, so the search stays complete, and what
// it learns holds everywhere. Such rounds grow rare once they stop paying, and leave the time to the proof.
#include "engine/random.hpp"
#include "engine/search/sums.hpp"

namespace ndprop {

class NearBest {
 public:
  // `savings` is as for CostBound. The solver must outlive this.
  NearBest(Solver& solver, const std::vector<WeightedSum>& savings);
  // Call at a model.
  void note_best();
  // Call at each restart.
  void guide();

 private:
  Solver& solver_;
  std::vector<Literal> savings_, paid_, best_;
  Random random_{0};
  std::uint64_t best_at_ = 0, next_at_ = 0;  // in conflicts
};

}  // namespace ndprop
