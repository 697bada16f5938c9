#pragma once
// Conflict-driven search over clauses, with propagators for what clauses say badly.
// Its variables are numbered as atoms are, and variable 0 is true.
#include <functional>
#include <memory>
#include <utility>

#include "engine/program/graph.hpp"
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
  // The trail is cut back to this size.
  virtual void undo(std::size_t size) = 0;
  // Appends false literals, set before `implied`, that together forced it. Only the analysis of a conflict
  // asks for those that are not brief, latest first, and they may leave out what it has had already.
  virtual void explain(const Solver& solver, Literal implied, std::uint32_t data,
                       std::vector<Literal>& reason) = 0;
  virtual bool explains_briefly(std::uint32_t /*data*/) const { return true; }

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

  // Draws the consequences of the clauses so far.
  void settle() { exhausted_ = exhausted_ || !propagate_clauses(); }
  // From now on, assignments that agree on these count as the same.
  void project(std::span<const Literal> literals);

  // The next full assignment. None comes twice.
  Found next(const Stop& stop);
  // Forgets the last assignment without excluding it: a propagator's new bound does that, or a demand.
  void start_over();
  // Starts over, and needs one of these. They must be among those of the last demand, which this replaces.
  void demand(std::vector<Literal> literals);
  // After a model: was it forced, so that there is no other?
  bool was_last() const;
  // These are decided before all others, in turn, until the next restart, which comes soon. One that is false
  // is passed over.
  void begin_with(std::vector<Literal> literals);
  void set_phase(Literal literal) { phases_[atom_of(literal)] = literal & 1U; }

  std::size_t variables() const { return states_.size(); }
  bool is_true(Literal literal) const { return values_[literal] > 0; }
  bool is_false(Literal literal) const { return values_[literal] < 0; }
  bool is_open(Literal literal) const { return values_[literal] == 0; }
  std::span<const Literal> trail() const { return {trail_.data(), trail_size_}; }
  std::size_t position_of(Literal literal) const { return states_[atom_of(literal)].position; }
  // How much of the trail rests on no decision.
  std::size_t settled() const { return levels_.empty() ? trail_size_ : levels_[0].start; }

  // A count of the watches and literals that have been visited.
  std::uint64_t work() const { return work_; }
  // The number of decision levels in a learned clause, on average.
  double usual_glue() const { return usual_glue_; }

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

  std::uint64_t decisions = 0, conflicts = 0, restarts = 0;
  std::uint64_t pause_at = UINT64_MAX;       // at so many conflicts next() is stopped; it can be called again
  std::uint64_t pause_at_work = UINT64_MAX;  // and likewise at so much work
  std::function<void()> on_decision;         // called once its consequences are drawn
  std::function<void()> on_restart;

 private:
  static constexpr std::uint32_t kDecision = 0, kBinary = 1, kClause = 2, kFirstPropagator = 3;
  static constexpr std::uint32_t kNoClause = ~std::uint32_t{0};
  // A clause in the arena is its size, its glue, when it was last used, where the last search for a literal
  // to watch ended, and its literals.
  static constexpr std::uint32_t kGlue = 1, kUsed = 2, kSearched = 3, kHeader = 4;
  // In place of a glue, which is at least 2.
  static constexpr std::uint32_t kDropped = 0, kPermanent = 1;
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
    states_[atom_of(literal)] = {level(), trail_size_, reason};
    trail_[trail_size_++] = literal;
  }

  // solver.cpp: the search loop.
  void open_level(Literal decision, bool flipped);
  void backtrack(std::uint32_t to);
  bool decide();
  bool flip();
  bool resolve_conflict();
  bool leave_model();
  bool should_restart() const;
  void restart();
  bool is_told_to_stop(const Stop& stop);

  // clauses.cpp
  Reason attach(std::span<const Literal> clause, std::uint32_t glue);
  bool propagate_clauses();
  bool propagate();
  bool propagate_watches(Literal lost);
  void forget_clauses();
  void collect_garbage();
  void simplify();

  // learning.cpp
  std::span<const Literal> reason_for(Literal literal);
  void analyze();
  void mark_used(std::uint32_t clause);
  std::uint32_t glue_of(std::span<const Literal> clause);
  bool is_redundant(Literal literal, std::uint64_t level_mask);
  void learn(std::vector<Literal>& clause, bool backjump);

  std::vector<std::int8_t> values_;  // by literal
  std::vector<State> states_;
  std::vector<std::uint8_t> phases_, seen_;
  std::vector<bool> is_projected_;  // by variable; empty without a projection
  std::vector<Literal> projected_;
  // Both are visited when the literal becomes false. simplify() moves binary clauses to the second.
  std::vector<std::vector<Watch>> watches_;
  Graph implications_;
  std::vector<std::uint32_t> arena_, learned_;
  std::uint32_t first_movable_ = 0;  // in the arena: the clauses before it are all permanent
  std::uint32_t demand_ = kNoClause;
  std::vector<Literal> trail_;  // with room for every variable
  std::uint32_t trail_size_ = 0, head_ = 0;
  std::vector<Literal> conflict_, clause_, explanation_, to_visit_, marked_, beginning_;
  std::size_t begun_ = 0;  // literals of beginning_ that have values
  std::vector<Level> levels_;
  std::vector<std::uint64_t> level_stamps_;
  std::uint64_t stamp_ = 0;
  std::vector<std::unique_ptr<Propagator>> propagators_;
  VariableOrder order_;
  std::uint32_t floor_ = 0;          // the highest flipped level; jumping below it would repeat models
  std::uint32_t simplified_at_ = 0;  // the size of the trail then
  std::uint64_t restarted_at_ = 0, forgettings_ = 0, forgot_at_ = 0;
  double recent_glue_ = 0, usual_glue_ = 0;
  std::uint64_t work_ = 0, poll_at_ = 0, simplify_at_ = 0;
  bool exhausted_ = false, at_model_ = false;
};

}  // namespace ndprop
