// From a conflict to a clause: the first unique implication point, then minimisation.
//
// Resolving the conflict with the reasons of its latest literals, until one literal of the current
// level is left, gives a clause that the program implies and that forces this literal's opposite as
// soon as the search has jumped back (Marques-Silva and Sakallah, 1999). A literal whose reasons all lead
// into the clause adds nothing, and is taken out (Sörensson and Biere, 2009).
#include <algorithm>

#include "engine/search/solver.hpp"

namespace ndprop {
namespace {

constexpr std::uint8_t kInClause = 1, kNeeded = 2;

std::uint64_t level_bit(std::uint32_t level) { return std::uint64_t{1} << (level % 64); }

}  // namespace

// The false literals that forced a true one; valid until the next call.
std::span<const Literal> Solver::reason_for(Literal literal) {
  const Reason& reason = states_[atom_of(literal)].reason;
  if (reason.kind == kBinary) return {&reason.data, 1};
  if (reason.kind == kClause) return literals(reason.data).subspan(1);
  explanation_.clear();
  propagators_[reason.kind - kFirstPropagator]->explain(*this, literal, reason.data, explanation_);
  work_ += explanation_.size();
  return explanation_;
}

// Whether the rest of the clause implies this false literal.
bool Solver::is_redundant(Literal literal, std::uint64_t level_mask) {
  const auto is_opaque = [&](Reason reason) {
    return reason.kind == kDecision ||
           (reason.kind >= kFirstPropagator &&
            !propagators_[reason.kind - kFirstPropagator]->explains_briefly(reason.data));
  };
  if (is_opaque(states_[atom_of(literal)].reason)) return false;
  const std::size_t marked = marked_.size();
  to_visit_ = {literal};
  while (!to_visit_.empty()) {
    const Literal visited = to_visit_.back();
    to_visit_.pop_back();
    for (const Literal cause : reason_for(negate(visited))) {
      const State& state = states_[atom_of(cause)];
      std::uint8_t& seen = seen_[atom_of(cause)];
      if (seen == kInClause || state.level == 0) continue;
      if (seen == kNeeded || (level_bit(state.level) & level_mask) == 0 || is_opaque(state.reason)) {
        while (marked_.size() > marked) {
          seen_[atom_of(marked_.back())] = 0;
          marked_.pop_back();
        }
        if (visited != literal) {
          seen_[atom_of(visited)] = kNeeded;
          marked_.push_back(visited);
        }
        return false;
      }
      seen = kInClause;
      marked_.push_back(cause);
      to_visit_.push_back(cause);
    }
  }
  return true;
}

// One more than the levels that its literals lie on. The fewer, the more useful (Audemard and Simon, 2009).
std::uint32_t Solver::glue_of(std::span<const Literal> clause) {
  if (level_stamps_.size() <= level()) level_stamps_.resize(level() + 1);
  ++stamp_;
  std::uint32_t glue = 1;
  for (const Literal literal : clause)
    glue += std::exchange(level_stamps_[level_of(literal)], stamp_) != stamp_ ? 1 : 0;
  return glue;
}

void Solver::mark_used(std::uint32_t clause) {
  arena_[clause + kUsed] = static_cast<std::uint32_t>(conflicts);
  if (std::uint32_t& glue = arena_[clause + kGlue]; glue > 3)
    glue = std::min(glue, glue_of(literals(clause).subspan(1)));
}

// Leaves the clause in clause_, with the literal to be set first.
void Solver::analyze() {
  clause_.assign(1, kFalse);
  std::size_t open = 0, position = trail_size_;
  for (std::span<const Literal> causes = conflict_;;) {
    for (const Literal cause : causes) {
      if (seen_[atom_of(cause)] || level_of(cause) == 0) continue;
      seen_[atom_of(cause)] = kInClause;
      order_.bump(atom_of(cause));
      if (level_of(cause) == level())
        ++open;
      else
        clause_.push_back(cause);
    }
    --position;
    while (!seen_[atom_of(trail_[position])]) --position;
    const Literal last = trail_[position];
    seen_[atom_of(last)] = 0;
    clause_[0] = negate(last);
    if (--open == 0) break;
    if (const Reason reason = states_[atom_of(last)].reason; reason.kind == kClause) mark_used(reason.data);
    causes = reason_for(last);
  }
  marked_.assign(clause_.begin() + 1, clause_.end());
  std::uint64_t level_mask = 0;
  for (const Literal literal : marked_) level_mask |= level_bit(level_of(literal));
  clause_.erase(std::remove_if(clause_.begin() + 1, clause_.end(),
                               [&](Literal l) { return is_redundant(l, level_mask); }),
                clause_.end());
  for (const Literal literal : marked_) seen_[atom_of(literal)] = 0;
}

void Solver::learn(std::vector<Literal>& clause, bool backjump) {
  if (clause.size() == 1) clause.push_back(kFalse);
  for (std::size_t i = 2; i < clause.size(); ++i)
    if (level_of(clause[i]) > level_of(clause[1])) std::swap(clause[1], clause[i]);
  const std::uint32_t glue = glue_of(std::span(clause).subspan(1));
  if (backjump) {
    constexpr double kRecent = 32, kUsual = 8192;  // conflicts that each average runs over
    recent_glue_ += (glue - recent_glue_) / std::min(static_cast<double>(conflicts), kRecent);
    usual_glue_ += (glue - usual_glue_) / std::min(static_cast<double>(conflicts), kUsual);
    backtrack(std::max(floor_, level_of(clause[1])));
  }
  assign(clause[0], attach(clause, glue));
}

bool Solver::force(std::vector<Literal>& clause) {
  if (is_false(clause[0])) {
    conflict_ = clause;
    return false;
  }
  std::sort(clause.begin() + 1, clause.end());
  clause.erase(std::unique(clause.begin() + 1, clause.end()), clause.end());
  learn(clause, false);
  return true;
}

}  // namespace ndprop
