#pragma once
// Reduced, ordered decision diagrams over variables of many values (Bryant, 1986).
//
// A diagram is a Boolean function of the variables. A node tests one variable and has a child for each
// outcome; every path tests variables in one order; and no two nodes are alike. So equal functions are
// the same edge, and a function's probability is one pass over its nodes: Σ p(outcome) · child.
// An edge may be complemented (Brace, Rudell and Bryant, 1990), which makes negation free.
#include <climits>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "engine/exact/algebra.hpp"
#include "engine/exact/budget.hpp"
#include "engine/exact/huge_pages.hpp"

namespace ndprop {

// Some diagrams, with no complemented edge, and with children before their parents.
struct FlatDiagram {
  static constexpr int kFalse = -1, kTrue = -2;  // other children are indices of nodes
  struct Node {
    int level, first_child;
  };
  std::vector<Node> nodes;
  std::vector<int> children, roots;
};

// An edge is 2 · the node's place in memory, plus 1 if complemented.
class Diagrams final : public Algebra {
 public:
  static constexpr int kBelowAll = INT_MAX;                // the level of kAlways and kNever
  using OnWork = std::function<void(std::int64_t steps)>;  // now and then, with those since the last time

  struct Variable {
    int outcomes;
    bool is_decision;  // the solver's to choose, not the world's
  };
  // The variables from the top down.
  Diagrams(std::vector<Variable> variables, const Budget& budget, OnWork on_work = {});

  int level(Edge edge) const override { return static_cast<int>(words_[edge / 2]); }
  int outcomes(int level) const { return variables_[level].outcomes; }
  Edge child(Edge edge, int outcome) const { return words_[edge / 2 + 1 + outcome] ^ (edge & 1U); }

  // These throw OverBudget or Stopped, and leave the diagrams sound.
  Edge test(int level, int outcome);
  // children[outcome] where the variable has that outcome.
  Edge select(int level, std::span<const Edge> children);
  Edge both(Edge a, Edge b);
  Edge either(Edge a, Edge b) { return opposite(both(opposite(a), opposite(b))); }
  // Without making the conjunction's nodes.
  Edge either_or_both(Edge base, Edge a, Edge b) override;
  // True where some decisions make `edge` true.
  Edge without_decisions(Edge edge);
  void spend(std::int64_t steps) override;
  void foresee(double share) override;

  FlatDiagram flatten(std::span<const Edge> roots);

  std::int64_t nodes() const { return outcomes_held_ / 2; }
  // Calls made from outside. Under any order a program needs about as many, so they measure progress.
  std::int64_t operations() const { return operations_; }
  // Starts the counts of work afresh, under a new limit. Nodes and remembered results stay.
  void begin_work(std::int64_t most_nodes);

  // Edges that exist now stay valid. Later ones last only until the next call of tidy().
  void keep_all();
  // As begin_work, and takes back the later nodes if there are many.
  void tidy();

 private:
  struct Slot {
    std::uint32_t hash = 0, node = 0;  // 0: empty
  };
  // A remembered result. Any entry may be overwritten.
  struct Memo {
    Edge a = kAlways, b = kAlways, c = kAlways, result = kAlways;
  };

  Edge cofactor(Edge edge, int top, int outcome) const {
    return level(edge) == top ? child(edge, outcome) : edge;
  }
  Memo& memo_for(Edge a, Edge b, Edge c);
  template <class Child>
  Edge expand(int top, const Child& child_for);
  Edge make_node(int level, Edge* children);
  void rebuild_table(std::size_t size);
  void grow_memos();
  Edge conjoin(Edge a, Edge b);
  Edge disjoin_with_both(Edge base, Edge a, Edge b);
  Edge quantify(Edge edge);

  std::vector<Variable> variables_;
  Budget budget_;
  OnWork on_work_;
  int last_decision_ = -1;            // its level
  LargeVector<std::uint32_t> words_;  // each node's level, then its children; the first is never complemented
  LargeVector<Slot> table_;           // of all nodes, by open addressing
  LargeVector<Memo> memos_;
  std::vector<Edge> stack_;   // children of the nodes being made
  LargeVector<int> flat_at_;  // scratch of flatten()
  std::int64_t count_ = 0, outcomes_held_ = 0, steps_ = 0, reported_steps_ = 0, next_poll_ = 0,
               operations_ = 0;
  int depth_ = 0;
  struct {
    std::int64_t steps = 0;
    double share = 0;
  } pace_from_;
  struct {
    std::size_t words = 1;
    std::int64_t count = 0, outcomes = 0;
  } kept_;
};

}  // namespace ndprop
