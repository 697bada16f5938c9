#pragma once
// Compiles a program into ordered decision diagrams over its inputs.
#include <memory>

#include "engine/exact/atom_functions.hpp"
#include "engine/exact/ordered/variable_orders.hpp"

namespace ndprop {

class CompiledProgram {
 public:
  using Edge = Diagrams::Edge;

  Diagrams& diagrams() { return diagrams_; }
  int slot_at(int level) const { return slot_at_[level]; }

  // The worlds with a stable model in which all these literals hold. They must be of the slice's outputs.
  Edge possible(std::span<const Literal> literals);
  // The worlds that have a stable model, and the atom is in all of them.
  Edge certain(Atom atom);

 private:
  friend class DiagramCompiler;
  CompiledProgram(const Structure& structure, const std::vector<int>& order, const Budget& budget,
                  const Diagrams::OnWork& on_work);

  Diagrams diagrams_;
  bool has_decisions_;
  std::vector<int> slot_at_;  // by level
  AtomFunctions atoms_;
};

// Races the orders under growing budgets, and gives the whole budget to the one that gets furthest.
// The result depends on nothing but the programs and the budget. A task's slices tend to be alike, so the
// winner for one is tried first on the next: its very order if they have the same inputs, or else its rule.
class DiagramCompiler {
 public:
  DiagramCompiler(const Task& task, const Budget& budget, Diagrams::OnWork on_work)
      : task_(task), budget_(budget), on_work_(std::move(on_work)) {}
  // Throws OverBudget or Stopped.
  std::unique_ptr<CompiledProgram> operator()(const Structure& structure);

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
  Diagrams::OnWork on_work_;
  struct Winner {
    OrderRule rule;
    std::int64_t nodes;  // that it was allowed
    std::vector<Structure::Variable> variables;
    std::vector<int> order;
  };
  std::optional<Winner> last_;
};

}  // namespace ndprop
