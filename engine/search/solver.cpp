#include "engine/search/solver.hpp"

#include <algorithm>
#include <bit>

namespace ndprop {
namespace {

// 1, 1, 2, 1, 1, 2, 4, … from index 1.
std::uint64_t luby(std::uint64_t index) {
  while (!std::has_single_bit(index + 1)) index -= std::bit_floor(index) - 1;
  return (index + 1) / 2;
}

constexpr std::uint64_t kRestartConflicts = 100;

}  // namespace

Solver::Solver() : restart_at_(kRestartConflicts) { assign(add_variable(true), {kDecision, 0}); }

Literal Solver::add_variable(bool first) {
  values_.resize(values_.size() + 2, 0);
  watches_.resize(values_.size());
  states_.emplace_back();
  phases_.push_back(first ? 0 : 1);
  seen_.push_back(0);
  order_.add();
  return positive(static_cast<Atom>(states_.size() - 1));
}

void Solver::add_propagator(std::unique_ptr<Propagator> propagator) {
  propagator->id = static_cast<std::uint32_t>(propagators_.size());
  propagators_.push_back(std::move(propagator));
}

void Solver::prefer(Literal literal, double rank) {
  phases_[atom_of(literal)] = literal & 1U;
  order_.bump(atom_of(literal), rank);
}

void Solver::open_level(Literal decision, bool flipped) {
  levels_.push_back({static_cast<std::uint32_t>(trail_.size()), flipped});
  assign(decision, {kDecision, 0});
}

void Solver::backtrack(std::uint32_t to) {
  if (level() <= to) return;
  const std::size_t size = levels_[to].start;
  for (const auto& propagator : propagators_) propagator->undo(*this, size);
  while (trail_.size() > size) {
    const Literal literal = trail_.back();
    values_[literal] = values_[negate(literal)] = 0;
    phases_[atom_of(literal)] = literal & 1U;
    order_.insert(atom_of(literal));
    trail_.pop_back();
  }
  levels_.resize(to);
  head_ = size;
}

bool Solver::decide() {
  if (trail_.size() == variables()) return false;
  Atom variable = order_.pop();
  while (!is_open(positive(variable))) variable = order_.pop();
  ++decisions;
  open_level(positive(variable) | phases_[variable], false);
  return true;
}

// Everything under the present decisions has been searched: try the other value of the last one
// that has any. Enumeration thus needs no memory for the models found.
bool Solver::flip() {
  std::uint32_t at = level();
  while (at > 0 && levels_[at - 1].flipped) --at;
  if (at == 0) return false;
  const Literal decision = trail_[levels_[at - 1].start];
  backtrack(at - 1);
  open_level(negate(decision), true);
  floor_ = at;
  return true;
}

bool Solver::resolve_conflict() {
  ++conflicts;
  std::uint32_t highest = 0;
  for (const Literal literal : conflict_) highest = std::max(highest, level_of(literal));
  backtrack(highest);
  if (highest <= floor_) return flip();
  analyze();
  learn(clause_, true);
  order_.fade();
  return true;
}

bool Solver::was_last() const { return std::ranges::all_of(levels_, &Level::flipped); }

void Solver::start_over() {
  backtrack(0);
  floor_ = 0;
  at_model_ = false;
}

Found Solver::next(const Stop& stop) {
  if (std::exchange(at_model_, false)) exhausted_ = !flip();
  for (std::uint64_t round = 0; !exhausted_; ++round) {
    if (conflicts >= pause_at || (round % 128 == 0 && stop())) return Found::stopped;
    const bool fresh = !levels_.empty() && levels_.back().start + 1 == trail_.size() && head_ < trail_.size(),
               consistent = propagate();
    if (on_decision && fresh) on_decision();
    if (!consistent) {
      exhausted_ = !resolve_conflict();
    } else if (conflicts >= restart_at_) {
      restart_at_ = conflicts + kRestartConflicts * luby(++restarts_);
      backtrack(floor_);
    } else {
      if (learned_.size() >= most_learned_) forget_clauses();
      at_model_ = !decide();
      if (at_model_) return Found::model;
    }
  }
  return Found::nothing;
}

}  // namespace ndprop
