#include "engine/search/solver.hpp"

#include <algorithm>

namespace ndprop {
namespace {

// 1, 1, 2, 1, 1, 2, 4, … from index 1.
std::uint64_t luby(std::uint64_t index) {
  while (!std::has_single_bit(index + 1)) index -= std::bit_floor(index) - 1;
  return (index + 1) / 2;
}

// Conflicts between two forgettings: at first, and more for each one before.
constexpr std::uint64_t kForgetAfter = 1500, kForgetLater = 20;

}  // namespace

Solver::Solver() { assign(add_variable(true), {kDecision, 0}); }

Literal Solver::add_variable(bool first) {
  values_.resize(values_.size() + 2, 0);
  watches_.resize(values_.size());
  states_.emplace_back();
  phases_.push_back(first ? 0 : 1);
  seen_.push_back(0);
  trail_.push_back(kTrue);
  order_.add();
  return positive(static_cast<Atom>(states_.size() - 1));
}

void Solver::add_propagator(std::unique_ptr<Propagator> propagator) {
  propagator->id = static_cast<std::uint32_t>(propagators_.size());
  propagators_.push_back(std::move(propagator));
}

void Solver::prefer(Literal literal, double rank) {
  set_phase(literal);
  order_.bump(atom_of(literal), rank);
}

void Solver::project(std::span<const Literal> literals) {
  projected_.assign(literals.begin(), literals.end());
  is_projected_.assign(variables(), false);
  for (const Literal literal : literals) is_projected_[atom_of(literal)] = true;
}

void Solver::begin_with(std::vector<Literal> literals) {
  beginning_ = std::move(literals);
  begun_ = 0;
}

void Solver::open_level(Literal decision, bool flipped) {
  levels_.push_back({trail_size_, flipped});
  assign(decision, {kDecision, 0});
}

void Solver::backtrack(std::uint32_t to) {
  if (level() <= to) return;
  const std::uint32_t size = levels_[to].start;
  for (const auto& propagator : propagators_) propagator->undo(size);
  for (const Literal literal : trail().subspan(size)) {
    values_[literal] = values_[negate(literal)] = 0;
    set_phase(literal);
    order_.insert(atom_of(literal));
  }
  levels_.resize(to);
  head_ = trail_size_ = size;
  begun_ = 0;
}

bool Solver::decide() {
  if (trail_size_ == variables()) return false;
  ++decisions;
  while (begun_ < beginning_.size() && !is_open(beginning_[begun_])) ++begun_;
  if (begun_ < beginning_.size()) {
    open_level(beginning_[begun_], false);
    return true;
  }
  Atom variable = order_.pop();
  while (!is_open(positive(variable))) variable = order_.pop();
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

// Under a projection, only decisions on its literals may be flipped. So the model's are made again, as
// decisions, in place of any others (Gebser, Kaufmann and Schaub, 2009). The model shows that they cannot
// fail.
bool Solver::leave_model() {
  if (is_projected_.empty()) return flip();
  std::uint32_t kept = floor_;
  while (kept < level() && is_projected_[atom_of(trail_[levels_[kept].start])]) ++kept;
  if (kept == level()) return flip();
  for (Literal& literal : projected_) literal = is_true(literal) ? literal : negate(literal);
  backtrack(kept);
  propagate();
  for (const Literal literal : projected_) {
    if (!is_open(literal)) continue;
    open_level(literal, false);
    propagate();
  }
  return flip();
}

bool Solver::was_last() const { return std::ranges::all_of(levels_, &Level::flipped); }

void Solver::start_over() {
  floor_ = 0;
  at_model_ = false;
  restart();
}

// When the clauses learned of late are worse than usual (Audemard and Simon, 2012), and otherwise rarely.
bool Solver::should_restart() const {
  constexpr std::uint64_t kConflictsOfBeginning = 30, kFewestConflicts = 50, kLubyUnit = 1000;
  constexpr double kWorse = 1.1;
  const std::uint64_t since = conflicts - restarted_at_;
  if (!beginning_.empty()) return since >= kConflictsOfBeginning;
  return since >= kFewestConflicts &&
         (recent_glue_ > kWorse * usual_glue_ || since >= kLubyUnit * luby(restarts + 1));
}

void Solver::restart() {
  ++restarts;
  restarted_at_ = conflicts;
  backtrack(floor_);
  beginning_.clear();
  if (on_restart) on_restart();
}

// Asking may cost a call into Python, so it is done after about a millisecond's work.
bool Solver::is_told_to_stop(const Stop& stop) {
  constexpr std::uint64_t kWorkBetweenPolls = 50'000;
  if (++work_ < poll_at_) return false;
  if (stop()) return true;
  poll_at_ = work_ + kWorkBetweenPolls;
  return false;
}

Found Solver::next(const Stop& stop) {
  if (std::exchange(at_model_, false)) exhausted_ = !leave_model();
  while (!exhausted_) {
    if (conflicts >= pause_at || work_ >= pause_at_work || is_told_to_stop(stop)) return Found::stopped;
    const bool fresh = !levels_.empty() && levels_.back().start + 1 == trail_size_ && head_ < trail_size_,
               consistent = propagate();
    if (on_decision && fresh) on_decision();
    if (!consistent) {
      exhausted_ = !resolve_conflict();
    } else if (should_restart()) {
      restart();
    } else {
      if (level() == 0 && trail_size_ > simplified_at_ && trail_size_ < variables() && work_ >= simplify_at_)
        simplify();
      if (conflicts >= forgot_at_ + kForgetAfter + kForgetLater * forgettings_) forget_clauses();
      at_model_ = !decide();
      if (at_model_) {
        work_ += variables();  // for what the caller does with it
        return Found::model;
      }
    }
  }
  return Found::nothing;
}

}  // namespace ndprop
