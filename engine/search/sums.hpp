#pragma once
// Propagators for weighted sums: the bounds of weight bodies, and the cost to beat.
#include <optional>

#include "engine/program/graph.hpp"
#include "engine/search/solver.hpp"

namespace ndprop {

using WeightedSum = std::vector<WeightedLiteral>;

// Follows the trail, and knows which terms of each sum are lost, that is, false. Weights are positive.
class LostTerms {
 public:
  LostTerms(std::size_t variables, std::vector<WeightedSum> sums);

  Weight lost(std::uint32_t sum) const { return sums_[sum].lost; }
  std::uint32_t sum_of(std::uint32_t term) const { return terms_[term].sum; }
  Weight weight_of(std::uint32_t term) const { return terms_[term].weight; }
  // Then its explanations are too long to be worth reading twice.
  bool has_lost_many(std::uint32_t sum) const { return sums_[sum].count > kMany; }

  // Takes in the trail up to its next literal that loses terms, and returns those. None: it is all taken in.
  std::span<const std::uint32_t> advance(const Solver& solver);
  void undo(std::size_t size);
  // Implies each open term that weighs more than `room`, with its number as the data.
  void keep_heavier(Solver& solver, std::uint32_t sum, Weight room, const Propagator& by) {
    if (const Sum& own = sums_[sum]; own.scanned < own.end && terms_[own.scanned].weight > room)
      scan(solver, sum, room, by);
  }
  // Appends terms that were lost before the trail's position `before`, and weigh at least `needed`.
  void explain(const Solver& solver, std::uint32_t sum, Weight needed, std::size_t before,
               std::vector<Literal>& reason);

 private:
  static constexpr std::uint32_t kMany = 1000;
  struct Term {
    Literal literal;
    std::uint32_t sum;
    Weight weight;
  };
  struct Sum {
    std::uint32_t first, end;  // of its terms, which lie heaviest first
    std::uint32_t scanned;     // the terms before this one have values
    std::uint32_t count = 0;   // of lost terms
    Weight lost = 0;
    std::uint64_t explained_in = UINT64_MAX;  // the conflict whose analysis has had them all
  };
  struct Loss {
    std::uint32_t term, position;  // on the trail
  };
  struct Scan {
    std::uint32_t sum, began_at, trail_size;
  };
  void scan(Solver& solver, std::uint32_t sum, Weight room, const Propagator& by);

  std::vector<Term> terms_;
  std::vector<Sum> sums_;
  Graph terms_with_;                  // by literal
  std::vector<Loss> losses_of_sums_;  // each sum's in the order of the trail, from its `first` on
  std::vector<Loss> losses_;
  std::vector<Scan> scans_;
  std::vector<std::uint32_t> chosen_;
  std::size_t head_ = 0;
};

struct AtLeast {
  WeightedSum terms;  // positive weights
  Weight bound;
};

// Before the search: takes out what is settled. What is left becomes clauses where a few will do, and then
// nothing is returned. `pairs` is how many more clauses may go to "at most one", and is counted down.
std::optional<AtLeast> simplify_sum(Solver& solver, AtLeast sum, std::size_t& pairs);

class WeightBounds final : public Propagator {
 public:
  // From simplify_sum.
  WeightBounds(std::size_t variables, const std::vector<AtLeast>& constraints);
  bool propagate(Solver& solver) override;
  void undo(std::size_t size) override { terms_.undo(size); }
  void explain(const Solver& solver, Literal implied, std::uint32_t data,
               std::vector<Literal>& reason) override;
  bool explains_briefly(std::uint32_t data) const override {
    return !terms_.has_lost_many(terms_.sum_of(data));
  }

 private:
  LostTerms terms_;
  std::vector<Weight> spare_;  // by sum: the weight that may be lost
};

// Demands costs that are lexicographically below a bound.
class CostBound final : public Propagator {
 public:
  // By priority, highest first: the literals that avoid a cost, with its positive weight.
  CostBound(std::size_t variables, const std::vector<WeightedSum>& savings);
  // At a model.
  std::vector<Weight> costs() const;
  // One for each priority. It may only fall, and only while nothing is decided.
  void set_bound(std::vector<Weight> bound);

  bool propagate(Solver& solver) override;
  void undo(std::size_t size) override;
  void explain(const Solver& solver, Literal implied, std::uint32_t data,
               std::vector<Literal>& reason) override;
  bool explains_briefly(std::uint32_t data) const override;

 private:
  // The most that may be paid at a priority if the higher ones are at their bounds.
  Weight most_at(std::uint32_t priority) const {
    return bound_[priority] - (priority + 1 == priorities_ ? 1 : 0);
  }
  void explain_excess(const Solver& solver, std::uint32_t priority, Weight already, std::size_t before,
                      std::vector<Literal>& reason);

  LostTerms paid_;
  std::uint32_t priorities_;
  std::vector<Weight> bound_;
  bool changed_ = false;
};

}  // namespace ndprop
