#include "engine/exact/branching/residual.hpp"

#include <random>

namespace ndprop::branching {

Residual::Residual(const Gates& gates, Work& work) : gates_(gates), work_(work), states_(gates.size()) {
  work.spend(4 * std::int64_t{gates.size()});
  std::mt19937_64 random;
  for (Index item = 0; item < gates.size(); ++item) {
    states_[item].readers = static_cast<int>(gates.readers(item).size());
    keys_.push_back({random(), random()});
    keys_.push_back({random(), random()});
  }
  states_[0] = {.life = Life::gone, .truth = Truth::yes};
  for (Index item = 0; item < gates.size(); ++item) key_ = key_ + key_of(item);
}

bool Residual::make_true(Edge edge) {
  if (!is_unknown(edge)) return is_true(edge);
  states_[Gates::index_of(edge)].truth = static_cast<Truth>(edge % 2);
  truths_.push_back(edge);
  return true;
}

bool Residual::propagate_gate(Index gate) {
  const Edge a = gates_[gate].a, b = gates_[gate].b, own = Gates::edge_of(gate);
  if (is_false(a) || is_false(b)) return make_true(Gates::opposite(own));
  if (is_true(a) && is_true(b)) return make_true(own);
  if (is_unknown(own)) return true;
  if (is_true(own)) return make_true(a) && make_true(b);
  if (is_true(a)) return make_true(Gates::opposite(b));
  return !is_true(b) || make_true(Gates::opposite(a));
}

// `outcome` has just become true, and may be complemented.
bool Residual::propagate_slot(Edge outcome) {
  const Index slot = gates_[Gates::index_of(outcome)].slot;
  const Edge first = Gates::edge_of(slot + 1), end = Gates::edge_of(slot + 1 + gates_[slot].outcomes);
  work_.spend(gates_[slot].outcomes / 4);
  Edge possible = Gates::kNever;
  for (Edge other = first; other != end; other += 2) {
    if (outcome % 2 == 0) {
      if (other != outcome && !make_true(Gates::opposite(other))) return false;
    } else if (!is_false(other)) {
      if (is_true(other) || possible != Gates::kNever) return true;
      possible = other;
    }
  }
  return outcome % 2 == 0 || make_true(possible);
}

bool Residual::propagate(std::size_t from) {
  while (from < truths_.size()) {
    const Edge edge = truths_[from++];
    const Index item = Gates::index_of(edge);
    work_.spend(2 + std::ssize(gates_.readers(item)));
    if (gates_[item].kind == Gates::Kind::gate && !propagate_gate(item)) return false;
    if (gates_[item].kind == Gates::Kind::outcome && !propagate_slot(edge)) return false;
    for (const Index reader : gates_.readers(item))
      if (is_left(reader) && !propagate_gate(reader)) return false;
  }
  return true;
}

void Residual::set_life(Index item, Life life) {
  State& state = states_[item];
  key_ = key_ - key_of(item) + key_of(item, life);
  changes_.push_back({item, state.life});
  state.life = life;
  if (life != Life::gone || gates_[item].kind != Gates::Kind::gate) return;
  for (const Edge operand : {gates_[item].a, gates_[item].b})
    if (--states_[Gates::index_of(operand)].readers == 0) unread_.push_back(Gates::index_of(operand));
}

// An outcome stays, as its degree counts towards its slot's.
void Residual::drop_if_needless(Index item) {
  const Gates::Kind kind = gates_[item].kind;
  if (is_open(item) && states_[item].readers == 0 && kind != Gates::Kind::outcome &&
      kind != Gates::Kind::slot)
    set_life(item, Life::gone);
}

void Residual::settle(std::size_t from) {
  for (const Edge edge : std::span(truths_).subspan(from)) {
    const Index item = Gates::index_of(edge);
    const Gates::Item& own = gates_[item];
    const bool is_pending = own.kind == Gates::Kind::gate && is_unknown(own.a) && is_unknown(own.b);
    set_life(item, is_pending ? Life::pending : Life::gone);
    if (own.kind == Gates::Kind::outcome && edge % 2 == 0) set_life(own.slot, Life::gone);
    for (const Index reader : gates_.readers(item))
      if (states_[reader].life == Life::pending) set_life(reader, Life::gone);
  }
  while (!unread_.empty()) {
    const Index item = unread_.back();
    unread_.pop_back();
    drop_if_needless(item);
  }
}

bool Residual::assume_first(std::span<const Edge> edges) {
  work_.spend(gates_.size());
  if (!std::ranges::all_of(edges, [&](Edge edge) { return make_true(edge); }) || !propagate(0)) return false;
  for (Index item = 0; item < gates_.size(); ++item) unread_.push_back(item);
  settle(0);
  return true;
}

bool Residual::assume(Edge edge) {
  const std::size_t from = truths_.size();
  if (!make_true(edge) || !propagate(from)) return false;
  settle(from);
  return true;
}

void Residual::undo(const Moment& to) {
  for (; changes_.size() > to.changes; changes_.pop_back()) {
    const auto [item, before] = changes_.back();
    if (states_[item].life == Life::gone && gates_[item].kind == Gates::Kind::gate)
      for (const Edge operand : {gates_[item].a, gates_[item].b}) ++states_[Gates::index_of(operand)].readers;
    states_[item].life = before;
  }
  for (; truths_.size() > to.truths; truths_.pop_back())
    states_[Gates::index_of(truths_.back())].truth = Truth::unknown;
  key_ = to.key;
}

}  // namespace ndprop::branching
