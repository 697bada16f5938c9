#pragma once
// A program as a network of two-input conjunctions, with negation on the edges.
#include <unordered_map>

#include "engine/exact/atom_functions.hpp"
#include "engine/exact/branching/work.hpp"

namespace ndprop::branching {

// An edge is 2 · an item's index, plus 1 if complemented. Item 0 is the constant.
class Gates final : public Algebra {
 public:
  using Index = std::uint32_t;
  enum class Kind : std::uint8_t {
    constant,
    gate,
    decision,
    fact,     // a slot of two outcomes, which is true at the first
    slot,     // of more. It has no truth, and only ties together its outcomes, which follow it.
    outcome,  // exactly one of a slot's is true
  };
  struct Item {
    Kind kind;
    bool is_worldly = true;         // no decision has a say in it
    Edge a = kAlways, b = kAlways;  // of a gate
    int variable = 0;               // the structure's, of all others
    Index slot = 0;                 // of an outcome
    Index outcomes = 0;             // of a slot
  };
  static Index index_of(Edge edge) { return edge / 2; }
  static Edge edge_of(Index item) { return 2 * item; }

  // Throws OverBudget or Stopped.
  Gates(const Structure& structure, Work& work);

  const AtomFunctions& atoms() const { return atoms_; }
  Index size() const { return static_cast<Index>(items_.size()); }
  const Item& operator[](Index item) const { return items_[item]; }
  std::span<const Index> readers(Index item) const { return readers_[item]; }

  Edge either_or_both(Edge base, Edge a, Edge b) override;
  int level(Edge edge) const override;
  void spend(std::int64_t steps) override { work_.spend(steps * Work::kVisitsPerStep); }

 private:
  Edge both(Edge a, Edge b);
  Edge at_least(const WeightBodies::Terms& terms, Weight bound);

  Work& work_;
  std::vector<Item> items_{{Kind::constant}};
  std::unordered_map<std::uint64_t, Edge> made_;  // by its operands
  AtomFunctions atoms_;
  Graph readers_;
};

}  // namespace ndprop::branching
