#pragma once
// Complete search: DProp's decisions with backtracking, inference in both directions, unfounded
// sets, and learning from conflicts.
#include "engine/program/stability.hpp"
#include "engine/search/near_best.hpp"

namespace ndprop {

// What a search does with the program's costs.
enum class Goal {
  cheaper,  // each model is cheaper than the last, so Found::nothing proves the last one optimal
  any       // every model within the limit, if one is set
};

class Search {
 public:
  // The program must outlive the search.
  explicit Search(const Program& program, Goal goal = Goal::cheaper);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // A degree in [0, 1] for each atom: the surest are decided first, and as believed.
  void order_by(std::span<const float> beliefs);

  // Before the search starts: admit only costs that are lexicographically at most these. Missing ones are
  // free.
  void limit_costs(std::span<const Weight> most);
  // Before the search starts: give one model for each way that these atoms can be.
  void project(std::span<const Atom> atoms);
  // From now on, only models in which one of these holds. They must be among those of the last demand.
  void demand(std::span<const Literal> literals);

  // The next stable model, which has passed the stability check.
  Found next(const Stop& stop = {});
  const Model& model() const { return model_; }
  // What no model can cost less than, by priority.
  const std::vector<Weight>& least_costs() const { return least_costs_; }
  // Known without more search.
  bool is_last() const { return is_last_; }

  // At a model of Goal::any: whether all the models still to come agree with it on this atom.
  bool is_settled(Atom atom) const { return solver_.position_of(atoms_[atom]) < solver_.settled(); }

  const Program& program() const { return program_; }
  Solver& solver() { return solver_; }
  // Of an atom of the normalized program.
  Literal literal(Atom atom) const { return atoms_[atom]; }

 private:
  Literal translated(Literal literal);
  Literal translate_body(const Rule& rule);
  Literal translate_weights(const Rule& rule);
  void translate_atom(Atom atom);
  void add_weight_bounds();
  void add_costs();

  const Program& program_;
  Goal goal_;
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
  std::vector<Weight> least_costs_;
  std::optional<NearBest> near_best_;
  Model model_;
  bool is_last_ = false;
};

// At most `most` stable models (0: all).
std::vector<Model> enumerate(const Program& program, std::size_t most = 0);

}  // namespace ndprop
