#pragma once
// The branching compiler's place in the race: when it works, and for how long.
//
// It follows the work of the diagrams. As a rule it takes a small share of the time, so that they lose little
// where they win. It takes most of the time where its decomposition promises a small circuit.
#include "engine/exact/branching/branching_compiler.hpp"

namespace ndprop {

// Thrown when it has won, to end the diagrams' work from within.
struct Overtaken {
  std::vector<SumCircuit> circuits;
};

// Its methods throw Overtaken or Stopped. The arguments must outlive it.
class Rival {
 public:
  Rival(const Structure& structure, const Question& question, const Budget& budget)
      : structure_(structure), question_(question), budget_(budget) {}

  // The diagrams have taken so many more steps.
  void follow(std::int64_t steps);
  // They have passed their budget.
  void finish_alone();
  void work(std::int64_t visits);
  std::int64_t visits() const { return compiler_ ? compiler_->visits() : 0; }

 private:
  void set_up(std::int64_t visits);
  std::int64_t visits_for(std::int64_t steps) const;
  std::int64_t visits_to_set_up() const;
  bool is_narrow() const;

  const Structure& structure_;
  const Question& question_;
  const Budget& budget_;
  std::optional<branching::BranchingCompiler> compiler_;
  std::int64_t steps_ = 0, saved_visits_ = 0, last_try_ = 0;
  bool has_given_up_ = false;
};

}  // namespace ndprop
