#pragma once
// What is left to decide of a network of gates once some items have their truth, with a way back.
//
// An item is open while it has no truth and something needs it. A false gate whose operands are both open is
// pending: it forbids that both be true. All else is gone. That includes gates that nothing needs any more:
// they have one truth in every world, so they weigh nothing. After propagation, the open and the pending
// items are all there is to know. An open gate with an operand that is not open can only have a true one. So
// the sum of a random key for each names what is left, and is kept up as items come and go.
#include "engine/exact/branching/gates.hpp"

namespace ndprop::branching {

// Of 128 bits. Among the most keys that the default budget allows, two are equal by chance once in 10^24
// runs.
struct ResidualKey {
  std::uint64_t low = 0, high = 0;

  ResidualKey operator+(ResidualKey other) const { return {low + other.low, high + other.high}; }
  ResidualKey operator-(ResidualKey other) const { return {low - other.low, high - other.high}; }
  bool operator==(const ResidualKey&) const = default;
};

class Residual {
 public:
  using Edge = Gates::Edge;
  using Index = Gates::Index;
  struct Moment {
    std::size_t truths = 0, changes = 0;
    ResidualKey key{};
  };

  Residual(const Gates& gates, Work& work);

  // An item that is held is never dropped as needless. Only while nothing is assumed.
  void hold(Edge edge, int times) { states_[Gates::index_of(edge)].readers += times; }
  // These return false if the edges cannot be true, and then only undo may follow. The first is for the
  // start.
  bool assume_first(std::span<const Edge> edges);
  bool assume(Edge edge);

  Moment now() const { return {truths_.size(), changes_.size(), key_}; }
  void undo(const Moment& to);
  std::span<const Edge> true_since(const Moment& then) const {
    return std::span(truths_).subspan(then.truths);
  }

  bool is_open(Index item) const { return states_[item].life == Life::open; }
  bool is_left(Index item) const { return states_[item].life != Life::gone; }
  ResidualKey key_of(Index item) const { return key_of(item, states_[item].life); }

  // The items that are left, and share a gate or a slot with this one, which is left.
  template <class Visit>
  void each_neighbour(Index item, const Visit& visit) const {
    each_neighbour(item, states_[item].life, visit);
  }
  // The same for all that has changed, some more than once: wherever what is left may have fallen apart.
  template <class Visit>
  void each_beside_changes(const Moment& since, const Visit& visit) const {
    for (const auto [item, before] : std::span(changes_).subspan(since.changes)) {
      if (is_left(item)) visit(item);
      each_neighbour(item, before, visit);
    }
  }

 private:
  enum class Life : std::uint8_t { open, pending, gone };
  enum class Truth : std::uint8_t { yes, no, unknown };  // the first two as an edge's lowest bit
  struct State {
    Life life = Life::open;
    Truth truth = Truth::unknown;
    int readers = 0;  // gates that are left, and holds
  };
  struct Change {
    Index item;
    Life before;
  };

  template <class Visit>
  void each_neighbour(Index item, Life life, const Visit& visit) const {
    const Gates::Item& own = gates_[item];
    const auto visit_if_open = [&](Index other) {
      if (is_open(other)) visit(other);
    };
    if (own.kind == Gates::Kind::gate) {
      visit_if_open(Gates::index_of(own.a));
      visit_if_open(Gates::index_of(own.b));
    } else if (own.kind == Gates::Kind::outcome) {
      visit_if_open(own.slot);
    }
    for (Index outcome = 1; outcome <= own.outcomes; ++outcome) visit_if_open(item + outcome);
    if (life != Life::open) return;
    work_.spend(1 + std::ssize(gates_.readers(item)) / 2);
    for (const Index reader : gates_.readers(item))
      if (is_left(reader)) visit(reader);
  }

  ResidualKey key_of(Index item, Life life) const {
    return life == Life::gone ? ResidualKey{} : keys_[2 * item + (life == Life::pending ? 1 : 0)];
  }
  bool is_true(Edge edge) const {
    return states_[Gates::index_of(edge)].truth == static_cast<Truth>(edge % 2);
  }
  bool is_false(Edge edge) const { return is_true(Gates::opposite(edge)); }
  bool is_unknown(Edge edge) const { return states_[Gates::index_of(edge)].truth == Truth::unknown; }
  bool make_true(Edge edge);
  bool propagate(std::size_t from);
  bool propagate_gate(Index gate);
  bool propagate_slot(Edge outcome);
  void settle(std::size_t from);
  void set_life(Index item, Life life);
  void drop_if_needless(Index item);

  const Gates& gates_;
  Work& work_;
  std::vector<State> states_;
  std::vector<ResidualKey> keys_;  // by item: when open, and when pending
  ResidualKey key_;                // counted from the start
  std::vector<Edge> truths_;
  std::vector<Change> changes_;
  std::vector<Index> unread_;  // items whose last reader has just gone
};

}  // namespace ndprop::branching
