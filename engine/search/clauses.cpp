// The solver's clause store, with two watched literals a clause.
#include <algorithm>

#include "engine/search/solver.hpp"

namespace ndprop {

// Returns the reason that the clause is for its first literal.
Solver::Reason Solver::attach(std::span<const Literal> clause, std::uint32_t glue) {
  std::uint32_t stored = kNoClause;
  if (clause.size() > 2) {
    if (arena_.size() + clause.size() > (std::size_t{1} << 31)) throw std::bad_alloc();
    stored = static_cast<std::uint32_t>(arena_.size());
    arena_.insert(arena_.end(),
                  {static_cast<std::uint32_t>(clause.size()), glue, static_cast<std::uint32_t>(conflicts)});
    arena_.insert(arena_.end(), clause.begin(), clause.end());
    if (glue > 0) learned_.push_back(stored);
  }
  for (int i = 0; i < 2; ++i) {
    std::vector<Watch>& watches = watches_[clause[i]];
    if (watches.empty()) watches.reserve(3);  // the smallest block that malloc gives
    watches.push_back({clause[1 - i], stored});
  }
  return stored == kNoClause ? Reason{kBinary, clause[1]} : Reason{kClause, stored};
}

void Solver::add_clause(std::vector<Literal>& literals) {
  std::ranges::sort(literals);
  std::size_t kept = 0;
  for (const Literal literal : literals) {
    if (is_true(literal) || (kept > 0 && literals[kept - 1] == negate(literal))) return;
    if (is_open(literal) && (kept == 0 || literals[kept - 1] != literal)) literals[kept++] = literal;
  }
  if (kept == 0)
    exhausted_ = true;
  else if (kept == 1)
    assign(literals[0], {kDecision, 0});
  else
    attach({literals.data(), kept}, 0);
}

bool Solver::propagate_clauses() {
  while (head_ < trail_.size()) {
    const Literal lost = negate(trail_[head_++]);
    std::vector<Watch>& watches = watches_[lost];
    Watch *from = watches.data(), *to = from, *const end = from + watches.size();
    bool consistent = true;
    while (from != end && consistent) {
      const Watch watch = *to++ = *from++;
      if (is_true(watch.blocker)) continue;
      if (watch.clause == kNoClause) {
        consistent = is_open(watch.blocker);
        if (consistent)
          assign(watch.blocker, {kBinary, lost});
        else
          conflict_ = {lost, watch.blocker};
        continue;
      }
      const std::span<Literal> clause = literals(watch.clause);
      const Literal other = clause[0] ^ clause[1] ^ lost;
      to[-1].blocker = other;
      if (is_true(other)) continue;
      clause[0] = other;
      clause[1] = lost;
      std::size_t spare = 2;
      while (spare < clause.size() && is_false(clause[spare])) ++spare;
      if (spare < clause.size()) {
        std::swap(clause[1], clause[spare]);
        watches_[clause[1]].push_back(*--to);
      } else if (is_open(other)) {
        assign(other, {kClause, watch.clause});
      } else {
        conflict_.assign(clause.begin(), clause.end());
        arena_[watch.clause + kUsed] = static_cast<std::uint32_t>(conflicts);
        consistent = false;
      }
    }
    watches.resize(std::copy(from, end, to) - watches.data());
    if (!consistent) return false;
  }
  return true;
}

bool Solver::propagate() {
  do {
    if (!propagate_clauses()) return false;
    for (std::size_t i = 0; i < propagators_.size() && head_ == trail_.size(); ++i)
      if (!propagators_[i]->propagate(*this)) return false;
  } while (head_ < trail_.size());
  return true;
}

// Drops the half of the learned clauses that has been idle longest, for its glue. All of the
// program's own clauses lie before the first learned one, so only the arena's tail moves.
void Solver::forget_clauses() {
  most_learned_ += 200;
  const std::uint32_t first = learned_.front();
  const auto is_reason = [&](std::uint32_t clause) {
    const Literal literal = literals(clause)[0];
    const Reason reason = states_[atom_of(literal)].reason;
    return is_true(literal) && reason.kind == kClause && reason.data == clause;
  };
  const auto idleness = [&](std::uint32_t clause) {
    return (std::uint64_t{static_cast<std::uint32_t>(conflicts) - arena_[clause + kUsed]} + 100) *
           (arena_[clause + kGlue] - 1);
  };
  std::vector<std::uint32_t> ranked = learned_;
  const auto middle = ranked.begin() + std::ssize(ranked) / 2;
  std::ranges::nth_element(ranked, middle, {}, idleness);
  for (auto clause = middle; clause != ranked.end(); ++clause)
    if (!is_reason(*clause)) arena_[*clause + kGlue] = 0;

  std::vector<Literal> watched;
  for (const std::uint32_t clause : learned_)
    watched.insert(watched.end(), {literals(clause)[0], literals(clause)[1]});
  std::ranges::sort(watched);
  watched.erase(std::unique(watched.begin(), watched.end()), watched.end());
  for (const Literal literal : watched)
    std::erase_if(watches_[literal], [&](Watch w) { return w.clause != kNoClause && w.clause >= first; });

  std::uint32_t end = first;
  for (const std::uint32_t clause : std::exchange(learned_, {})) {
    if (arena_[clause + kGlue] == 0) continue;
    if (is_reason(clause)) states_[atom_of(literals(clause)[0])].reason.data = end;
    if (end != clause) std::copy_n(&arena_[clause], kHeader + arena_[clause], &arena_[end]);
    for (int i = 0; i < 2; ++i) watches_[literals(end)[i]].push_back({literals(end)[1 - i], end});
    learned_.push_back(end);
    end += kHeader + arena_[end];
  }
  arena_.resize(end);
  most_learned_ = std::max(most_learned_, learned_.size() * 3 / 2);
}

}  // namespace ndprop
