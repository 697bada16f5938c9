#include "engine/exact/ordered/diagrams.hpp"

#include <algorithm>
#include <utility>

namespace ndprop {
namespace {

using Edge = Diagrams::Edge;

constexpr std::size_t kFirstTableSize = 256, kMostMemos = std::size_t{1} << 22;
constexpr std::int64_t kStepsPerNode = Budget::kStepsPerNode, kStepsBetweenPolls = 1 << 16;
// In a memo's place for an edge that the operation does not have.
constexpr Edge kConjunction = ~Edge{0}, kQuantification = kConjunction - 1;

std::uint64_t mixed(std::uint64_t hash, std::uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
  return hash ^ hash >> 32;
}

}  // namespace

Diagrams::Diagrams(std::vector<Variable> variables, const Budget& budget, OnWork on_work)
    : variables_(std::move(variables)),
      budget_(budget),
      on_work_(std::move(on_work)),
      words_{kBelowAll},
      memos_(kFirstTableSize) {
  for (int level = 0; level < std::ssize(variables_); ++level)
    if (variables_[level].is_decision) last_decision_ = level;
  rebuild_table(kFirstTableSize);
}

void Diagrams::spend(std::int64_t steps) {
  steps_ += steps;
  if (steps_ < next_poll_) return;
  if (steps_ > kStepsPerNode * budget_.nodes) throw OverBudget{.limit = OverBudget::Limit::steps};
  grow_memos();
  next_poll_ = std::min(steps_ + std::min(kStepsBetweenPolls, std::ssize(memos_) / 4),
                        kStepsPerNode * budget_.nodes + 1);
  if (budget_.stop()) throw Stopped{};
  if (budget_.on_progress) budget_.on_progress(nodes());
  if (on_work_) on_work_(steps_ - std::exchange(reported_steps_, steps_));
}

// The pace is taken from when an eighth of the budget was spent, and trusted from a quarter on.
void Diagrams::foresee(double share) {
  const std::int64_t most = kStepsPerNode * budget_.nodes;
  if (pace_from_.steps < most / 8 || share < pace_from_.share) pace_from_ = {steps_, share};
  if (steps_ - pace_from_.steps < most / 8 || share == pace_from_.share) return;
  const double to_come =
      static_cast<double>(steps_ - pace_from_.steps) * (1 - share) / (share - pace_from_.share);
  if (to_come > static_cast<double>(most - steps_)) throw OverBudget{.limit = OverBudget::Limit::pace};
}

// Only the slots of nodes that still exist are carried over.
void Diagrams::rebuild_table(std::size_t size) {
  LargeVector<Slot> table(size);
  for (const Slot slot : table_) {
    if (slot.node == 0 || slot.node >= words_.size()) continue;
    std::size_t at = slot.hash & (size - 1);
    while (table[at].node != 0) at = (at + 1) & (size - 1);
    table[at] = slot;
  }
  table_ = std::move(table);
}

// A forgotten result is worked out again, with all below it, so memos keep pace with the work.
void Diagrams::grow_memos() {
  if (memos_.size() >= kMostMemos || steps_ < 2 * std::ssize(memos_)) return;
  for (const Memo& memo : std::exchange(memos_, LargeVector<Memo>(4 * memos_.size())))
    if (memo.a != kAlways) memo_for(memo.a, memo.b, memo.c) = memo;
}

Diagrams::Memo& Diagrams::memo_for(Edge a, Edge b, Edge c) {
  return memos_[mixed(mixed(c, a), b) & (memos_.size() - 1)];
}

// The children must lie below the level. They may be changed.
Edge Diagrams::make_node(int level, Edge* children) {
  const int count = outcomes(level);
  if (std::all_of(children + 1, children + count, [&](Edge edge) { return edge == children[0]; }))
    return children[0];
  const Edge flip = children[0] & 1U;
  std::uint64_t wide_hash = level;
  for (int i = 0; i < count; ++i) {
    children[i] ^= flip;
    wide_hash = mixed(wide_hash << 1, children[i]);
  }
  const auto hash = static_cast<std::uint32_t>(wide_hash);
  std::size_t at = hash & (table_.size() - 1);
  for (; table_[at].node != 0; at = (at + 1) & (table_.size() - 1)) {
    if (table_[at].hash != hash) continue;
    const std::uint32_t* words = &words_[table_[at].node];
    if (static_cast<int>(words[0]) == level && std::equal(children, children + count, words + 1))
      return 2 * table_[at].node + flip;
  }
  if (outcomes_held_ + count > 2 * budget_.nodes) throw OverBudget{};
  const auto node = static_cast<std::uint32_t>(words_.size());
  words_.push_back(level);
  for (int i = 0; i < count; ++i) words_.push_back(children[i]);
  table_[at] = {hash, node};
  outcomes_held_ += count;
  if (3 * ++count_ > 2 * std::ssize(table_)) rebuild_table(2 * table_.size());
  return 2 * node + flip;
}

// The node at `top` whose children are child_for(outcome).
template <class Child>
Edge Diagrams::expand(int top, const Child& child_for) {
  const int count = outcomes(top);
  spend(count / 2);
  if (++depth_ > Budget::kMostDepth) throw OverBudget{.limit = OverBudget::Limit::depth};
  Edge result = kAlways;
  if (count == 2) {
    Edge children[2] = {child_for(0), child_for(1)};
    result = make_node(top, children);
  } else {
    const std::size_t first = stack_.size();
    for (int outcome = 0; outcome < count; ++outcome) {
      const Edge made = child_for(outcome);
      stack_.push_back(made);
    }
    result = make_node(top, &stack_[first]);
    stack_.resize(first);
  }
  --depth_;
  return result;
}

Edge Diagrams::conjoin(Edge a, Edge b) {
  if (a > b) std::swap(a, b);
  if (a == kAlways || a == b) return b;
  if (a == kNever || a == opposite(b)) return kNever;
  if (const Memo& memo = memo_for(a, b, kConjunction); memo.a == a && memo.b == b && memo.c == kConjunction)
    return memo.result;
  const int top = std::min(level(a), level(b));
  const Edge result =
      expand(top, [&](int outcome) { return conjoin(cofactor(a, top, outcome), cofactor(b, top, outcome)); });
  memo_for(a, b, kConjunction) = {a, b, kConjunction, result};
  return result;
}

Edge Diagrams::disjoin_with_both(Edge base, Edge a, Edge b) {
  if (a > b) std::swap(a, b);
  if (base == kAlways || a == kNever || b == kNever || a == opposite(b) || a == base || b == base)
    return base;
  if (base == kNever) return conjoin(a, b);
  if (a == kAlways || a == b) return opposite(conjoin(opposite(base), opposite(b)));
  if (const Memo& memo = memo_for(a, b, base); memo.a == a && memo.b == b && memo.c == base)
    return memo.result;
  const int top = std::min({level(base), level(a), level(b)});
  const Edge result = expand(top, [&](int outcome) {
    return disjoin_with_both(cofactor(base, top, outcome), cofactor(a, top, outcome),
                             cofactor(b, top, outcome));
  });
  memo_for(a, b, base) = {a, b, base, result};
  return result;
}

Edge Diagrams::quantify(Edge edge) {
  const int top = level(edge);
  if (top > last_decision_) return edge;
  if (const Memo& memo = memo_for(edge, edge, kQuantification); memo.a == edge && memo.c == kQuantification)
    return memo.result;
  Edge result = kAlways;
  if (variables_[top].is_decision) {
    spend(1);
    if (++depth_ > Budget::kMostDepth) throw OverBudget{.limit = OverBudget::Limit::depth};
    const Edge first = quantify(child(edge, 0));
    if (first != kAlways) result = opposite(conjoin(opposite(first), opposite(quantify(child(edge, 1)))));
    --depth_;
  } else {
    result = expand(top, [&](int outcome) { return quantify(child(edge, outcome)); });
  }
  memo_for(edge, edge, kQuantification) = {edge, edge, kQuantification, result};
  return result;
}

Edge Diagrams::test(int level, int outcome) {
  return expand(level, [&](int other) { return other == outcome ? kAlways : kNever; });
}

Edge Diagrams::select(int level, std::span<const Edge> children) {
  if (std::ranges::all_of(children, [&](Edge edge) { return this->level(edge) > level; }))
    return expand(level, [&](int outcome) { return children[outcome]; });
  Edge result = kNever;
  for (int outcome = 0; outcome < outcomes(level); ++outcome)
    result = disjoin_with_both(result, test(level, outcome), children[outcome]);
  return result;
}

Edge Diagrams::both(Edge a, Edge b) {
  ++operations_;
  return conjoin(a, b);
}

Edge Diagrams::either_or_both(Edge base, Edge a, Edge b) {
  ++operations_;
  return disjoin_with_both(base, a, b);
}

Edge Diagrams::without_decisions(Edge edge) {
  ++operations_;
  return quantify(edge);
}

void Diagrams::keep_all() { kept_ = {words_.size(), count_, outcomes_held_}; }

void Diagrams::begin_work(std::int64_t most_nodes) {
  budget_.nodes = most_nodes;
  reported_steps_ -= steps_;
  steps_ = next_poll_ = operations_ = 0;
  pace_from_ = {};
  depth_ = 0;
  stack_.clear();
}

void Diagrams::tidy() {
  begin_work(budget_.nodes);
  // Rebuilding takes time in proportion to the table, so it waits for a like amount of garbage.
  constexpr std::int64_t kLittleGarbage = 1 << 16;
  const std::int64_t garbage = outcomes_held_ - kept_.outcomes, room = 2 * budget_.nodes - kept_.outcomes;
  if (garbage <= std::min(std::max(kLittleGarbage, kept_.outcomes), room / 4)) return;
  words_.resize(kept_.words);
  count_ = kept_.count;
  outcomes_held_ = kept_.outcomes;
  rebuild_table(table_.size());
  std::ranges::fill(memos_, Memo{});
}

FlatDiagram Diagrams::flatten(std::span<const Edge> roots) {
  // A node has at least three words, so its place and the next serve for its two edges.
  constexpr int kUnseen = -3;
  flat_at_.resize(std::max<std::size_t>(words_.size(), 2), kUnseen);
  const auto index = [&](Edge edge) {
    return edge == kAlways  ? FlatDiagram::kTrue
           : edge == kNever ? FlatDiagram::kFalse
                            : flat_at_[edge / 2 + edge % 2];
  };
  FlatDiagram flat;
  std::vector<Edge> open(roots.begin(), roots.end()), done;
  while (!open.empty()) {
    const Edge edge = open.back();
    if (index(edge) != kUnseen) {
      open.pop_back();
      continue;
    }
    const int count = outcomes(level(edge));
    for (int outcome = 0; outcome < count; ++outcome)
      if (index(child(edge, outcome)) == kUnseen) open.push_back(child(edge, outcome));
    if (open.back() != edge) continue;
    flat_at_[edge / 2 + edge % 2] = static_cast<int>(flat.nodes.size());
    flat.nodes.push_back({.level = level(edge), .first_child = static_cast<int>(flat.children.size())});
    for (int outcome = 0; outcome < count; ++outcome) flat.children.push_back(index(child(edge, outcome)));
    done.push_back(edge);
  }
  for (const Edge root : roots) flat.roots.push_back(index(root));
  for (const Edge edge : done) flat_at_[edge / 2 + edge % 2] = kUnseen;
  return flat;
}

}  // namespace ndprop
