#pragma once
// Propagators for weighted sums: the bounds of weight bodies, and the cost to beat.
#include "engine/program/graph.hpp"
#include "engine/search/solver.hpp"

namespace ndprop {

struct AtLeast {
  std::vector<WeightedLiteral> terms;  // positive weights
  Weight bound;
};

// Terms, heaviest first, and for each literal the sums that it is in.
struct SumIndex {
  struct Use {
    std::uint32_t sum;
    Weight weight;
  };
  SumIndex(std::size_t variables, std::vector<std::vector<WeightedLiteral>> sums);

  std::vector<std::vector<WeightedLiteral>> terms;
  Lists<Use> uses;
};

class WeightBounds final : public Propagator {
 public:
  WeightBounds(std::size_t variables, const std::vector<AtLeast>& constraints);
  bool propagate(Solver& solver) override;
  void undo(const Solver& solver, std::size_t size) override;
  void explain(const Solver& solver, Literal implied, std::uint32_t data,
               std::vector<Literal>& reason) override;

 private:
  bool enforce(Solver& solver, std::uint32_t sum);

  SumIndex index_;
  std::vector<Weight> spare_, slack_;  // the weight that may be false: in all, and still
  std::size_t head_ = 0, started_ = 0;
};

// Demands costs that are lexicographically below a bound. Weights are positive.
class CostBound final : public Propagator {
 public:
  CostBound(std::size_t variables, std::vector<std::vector<WeightedLiteral>> priorities);
  // Call at a model: from now on, only cheaper ones.
  void tighten() {
    bound_ = sums_;
    changed_ = true;
  }
  void limit(Weight first) {
    bound_.assign(sums_.size(), 0);
    bound_[0] = first;
    changed_ = true;
  }
  const std::vector<Weight>& bound() const { return bound_; }
  bool propagate(Solver& solver) override;
  void undo(const Solver& solver, std::size_t size) override;
  void explain(const Solver& solver, Literal implied, std::uint32_t data,
               std::vector<Literal>& reason) override;

 private:
  template <class Counts>
  void add_costliest(std::uint32_t last, Weight already, const Counts& counts,
                     std::vector<Literal>& clause) const;

  SumIndex index_;
  std::vector<Weight> sums_, bound_;
  std::size_t head_ = 0;
  bool changed_ = false;
};

}  // namespace ndprop
