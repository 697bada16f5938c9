#pragma once
// Compiles a program into decision diagrams over its inputs: DProp, with a diagram for each degree.
//
// Given a world and all decisions, the program is stratified and has one candidate model, so each atom is
// a function of those variables. Blocks are worked out bottom up, and a positive loop to its least
// fixpoint. The candidate is a stable model exactly if it breaks no constraint and each guessed atom came
// out as guessed; and every stable model is the candidate of the decisions that agree with it. So a world
// has a stable model in which E holds exactly if some decisions make `stable ∧ E` true.
#include <memory>

#include "engine/exact/diagrams.hpp"
#include "engine/exact/variable_orders.hpp"

namespace ndprop {

class CompiledProgram {
 public:
  using Edge = Diagrams::Edge;

  Diagrams& diagrams() { return diagrams_; }
  int slot_at(int level) const { return slot_at_[level]; }
  bool has_decisions() const;

  // The worlds with a stable model in which all these literals hold. They must be of the slice's outputs.
  Edge possible(std::span<const Literal> literals);
  // The worlds that have a stable model, and the atom is in all of them.
  Edge certain(Atom atom);

 private:
  friend class Compiler;
  CompiledProgram(const Structure& structure, const std::vector<int>& order, const Budget& budget);

  Diagrams diagrams_;
  std::vector<int> slot_at_;  // by level
  std::vector<Edge> truth_;   // by atom
  Edge stable_ = Diagrams::kAlways;
};

// Races the orders under growing budgets, and gives the whole budget to the one that gets furthest.
// The result depends on nothing but the programs and the budget. A task's slices tend to be alike, so the
// winner for one is tried first on the next: its very order if they have the same inputs, or else its rule.
class Compiler {
 public:
  Compiler(const Task& task, const Budget& budget) : task_(task), budget_(budget) {}
  // Throws OverBudget or Stopped.
  std::unique_ptr<CompiledProgram> operator()(const Slice& slice);

 private:
  struct Runner {
    OrderRule rule = OrderRule::from_outputs;
    std::int64_t progress = 0;
    OverBudget failure{};  // its last
    // Kept from round to round, so that what it has done is remembered and quickly done again.
    std::unique_ptr<CompiledProgram> compiled{};
  };
  std::unique_ptr<CompiledProgram> attempt(const Structure& structure, const std::vector<int>& order,
                                           std::int64_t nodes, Runner& runner);

  const Task& task_;
  Budget budget_;
  struct Winner {
    OrderRule rule;
    std::int64_t nodes;  // that it was allowed
    std::vector<Structure::Variable> variables;
    std::vector<int> order;
  };
  std::optional<Winner> last_;
};

}  // namespace ndprop
