#pragma once
// Compiles programs into circuits, by a race between two compilers.
//
// Ordered diagrams win on sums and dense loops. Circuits that branch win wherever the program is like a tree,
// and give all marginals at once. The diagrams start. Whenever they report their work, the other gets some in
// proportion; see rival.hpp. Work is counted and not timed, so the winner depends on
// nothing but the programs and the budget.
#include "engine/exact/circuits.hpp"
#include "engine/exact/ordered/diagram_compiler.hpp"

namespace ndprop {

class Rival;

struct Compiled {
  std::vector<SumCircuit> circuits;
  bool by_branching = false;
  bool has_decisions = false;  // so a world may have several stable models
};

class Compiler {
 public:
  Compiler(const Task& task, const Budget& budget);
  Compiler(const Compiler&) = delete;
  Compiler& operator=(const Compiler&) = delete;

  // Throws OverBudget or Stopped.
  Compiled operator()(const Slice& slice, const Question& question);

 private:
  std::vector<SumCircuit> by_diagrams(const Structure& structure, const Question& question);

  const Task& task_;
  Budget budget_;
  Rival* rival_ = nullptr;  // during a race
  DiagramCompiler diagrams_;
  std::int64_t head_start_ = 0;  // in visits, if branching won on the last slice, which tends to be alike
};

// The width of the decomposition for all of the slice's outputs, unless it is too wide or too costly to find.
std::optional<int> width_of(const Task& task, const Slice& slice, const Budget& budget);

}  // namespace ndprop
