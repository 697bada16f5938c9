#pragma once
// Complete search: DProp's decisions with backtracking, inference in both directions, unfounded
// sets, and learning from conflicts.
#include "engine/program/stability.hpp"
#include "engine/search/sums.hpp"

namespace ndprop {

class Search {
 public:
  // The program must outlive the search.
  explicit Search(const Program& program);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // A degree in [0, 1] for each atom: the surest are decided first, and as believed.
  void order_by(std::span<const float> beliefs);

  // The next stable model, which has passed the stability check. If the program has costs, each
  // is cheaper than the last, so Found::nothing proves the last one optimal.
  Found next(const Stop& stop = {});
  const Model& model() const { return model_; }
  // The last model's cost at each priority, highest first, less constants that depend on the program.
  const std::vector<Weight>& costs() const { return cost_bound_->bound(); }
  // Before the search starts: admit only models whose first such cost is below this.
  void limit_cost(Weight limit) { cost_bound_->limit(limit); }
  // Known without more search.
  bool is_last() const { return is_last_; }

  Solver& solver() { return solver_; }
  Literal literal(Atom atom) const { return atoms_[atom]; }

 private:
  Literal translated(Literal literal);
  Literal translate_body(const Rule& rule);
  Literal translate_weights(const Rule& rule);
  void translate_atom(Atom atom);
  void add_propagators();

  const Program& program_;
  Program normal_;
  Graph rules_of_;
  Components loops_;
  StabilityCheck check_;
  Solver solver_;
  std::vector<Literal> atoms_, bodies_;  // the solver's literal for each atom and rule
  std::vector<Literal> clause_, support_;
  std::vector<AtLeast> weight_bounds_;
  std::vector<std::uint32_t> body_table_;  // open addressing: a rule with each distinct body
  CostBound* cost_bound_ = nullptr;
  Model model_;
  bool is_last_ = false;
};

// At most `most` stable models (0: all).
std::vector<Model> enumerate(const Program& program, std::size_t most = 0);

}  // namespace ndprop
