#pragma once
// Conflict-driven search over clauses, with propagators for what clauses say badly.
// Its variables are numbered as atoms are, and variable 0 is true.
#include <functional>
#include <memory>
#include <utility>

#include "engine/program/program.hpp"
#include "engine/search/variable_order.hpp"
#include "engine/stop.hpp"

namespace ndprop {

inline constexpr Literal kTrue = positive(0), kFalse = negative(0);

class Solver;

class Propagator {
 public:
  virtual ~Propagator() = default;
  // Returns as soon as it has implied something. False after Solver::set_conflict.
  virtual bool propagate(Solver& solver) = 0;
  // Called while the trail still holds the literals from `size` on.
  virtual void undo(const Solver& solver, std::size_t size) = 0;
  // Appends false literals, set before `implied`, that together forced it.
  virtual void explain(const Solver& solver, Literal implied, std::uint32_t data,
                       std::vector<Literal>& reason) = 0;

  std::uint32_t id = 0;
};

enum class Found { model, nothing, stopped };

class Solver {
 public:
  Solver();

  // Before the search starts. `first` is the value to try first.
  Literal add_variable(bool first);
  void add_clause(std::vector<Literal>& literals);
  // Earlier ones run first.
  void add_propagator(std::unique_ptr<Propagator> propagator);
  // Decide this literal early: the higher the rank, in [0, 1], the sooner.
  void prefer(Literal literal, double rank);

  // The next full assignment. None comes twice.
  Found next(const Stop& stop);
  // Forgets the last assignment without excluding it: a propagator's new bound does that.
  void start_over();
  // After a model: was it forced, so that there is no other?
  bool was_last() const;

  std::size_t variables() const { return states_.size(); }
  bool is_true(Literal literal) const { return values_[literal] > 0; }
  bool is_false(Literal literal) const { return values_[literal] < 0; }
  bool is_open(Literal literal) const { return values_[literal] == 0; }
  bool is_false_before(Literal literal, Literal other) const {
    return is_false(literal) && states_[atom_of(literal)].position < states_[atom_of(other)].position;
  }
  const std::vector<Literal>& trail() const { return trail_; }

  // For propagators.
  void imply(Literal literal, const Propagator& by, std::uint32_t data) {
    assign(literal, {kFirstPropagator + by.id, data});
  }
  std::vector<Literal>& set_conflict() {
    conflict_.clear();
    return conflict_;
  }
  // Learns a clause whose literals after the first are false, and sets the first. False on a conflict.
  bool force(std::vector<Literal>& clause);

  std::uint64_t decisions = 0, conflicts = 0;
  std::uint64_t pause_at = UINT64_MAX;  // at so many conflicts next() is stopped; it can be called again
  std::function<void()> on_decision;    // called once its consequences are drawn

 private:
  static constexpr std::uint32_t kDecision = 0, kBinary = 1, kClause = 2, kFirstPropagator = 3;
  static constexpr std::uint32_t kNoClause = ~std::uint32_t{0};
  // A clause in the arena is its size, its glue (0 if not learned), when it was last used, and its literals.
  static constexpr std::uint32_t kGlue = 1, kUsed = 2, kHeader = 3;
  struct Reason {
    std::uint32_t kind, data;
  };
  struct State {
    std::uint32_t level, position;
    Reason reason;
  };
  struct Watch {
    Literal blocker;
    std::uint32_t clause;  // kNoClause: a binary one, whose other literal is the blocker
  };
  struct Level {
    std::uint32_t start;
    bool flipped;  // its decision's other value has been searched
  };

  std::uint32_t level() const { return static_cast<std::uint32_t>(levels_.size()); }
  std::uint32_t level_of(Literal literal) const { return states_[atom_of(literal)].level; }
  std::span<Literal> literals(std::uint32_t clause) {
    return {arena_.data() + clause + kHeader, arena_[clause]};
  }
  void assign(Literal literal, Reason reason) {
    values_[literal] = 1;
    values_[negate(literal)] = -1;
    states_[atom_of(literal)] = {level(), static_cast<std::uint32_t>(trail_.size()), reason};
    trail_.push_back(literal);
  }

  // solver.cpp: the search loop.
  void open_level(Literal decision, bool flipped);
  void backtrack(std::uint32_t to);
  bool decide();
  bool flip();
  bool resolve_conflict();

  // clauses.cpp
  Reason attach(std::span<const Literal> clause, std::uint32_t glue);
  bool propagate_clauses();
  bool propagate();
  void forget_clauses();

  // learning.cpp
  std::span<const Literal> reason_for(Literal literal);
  void analyze();
  bool is_redundant(Literal literal, std::uint64_t level_mask);
  void learn(std::vector<Literal>& clause, bool backjump);

  std::vector<std::int8_t> values_;  // by literal
  std::vector<State> states_;
  std::vector<std::uint8_t> phases_, seen_;
  std::vector<std::vector<Watch>> watches_;  // visited when the literal becomes false
  std::vector<std::uint32_t> arena_, learned_;
  std::vector<Literal> trail_, conflict_, clause_, explanation_, to_visit_, marked_;
  std::vector<Level> levels_;
  std::vector<std::unique_ptr<Propagator>> propagators_;
  VariableOrder order_;
  std::size_t head_ = 0, most_learned_ = 2000;
  std::uint32_t floor_ = 0;  // the highest flipped level; jumping below it would repeat models
  std::uint64_t restarts_ = 0, restart_at_ = 0;
  bool exhausted_ = false, at_model_ = false;
};

}  // namespace ndprop
