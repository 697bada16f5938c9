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
    arena_.insert(arena_.end(), {static_cast<std::uint32_t>(clause.size()), glue,
                                 static_cast<std::uint32_t>(conflicts), 2});
    arena_.insert(arena_.end(), clause.begin(), clause.end());
    if (glue != kPermanent) learned_.push_back(stored);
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
    attach({literals.data(), kept}, kPermanent);
}

void Solver::demand(std::vector<Literal> literals) {
  start_over();
  if (demand_ != kNoClause) arena_[demand_ + kGlue] = kDropped;
  const auto end = static_cast<std::uint32_t>(arena_.size());
  add_clause(literals);
  demand_ = arena_.size() > end ? end : kNoClause;
  // Enough of them to fill a cache may come without a conflict.
  constexpr std::size_t kMostGarbage = 1 << 20;
  if (arena_.size() - first_movable_ > kMostGarbage) collect_garbage();
}

// A long clause's false literals gather at its front, so the search for another goes on where the last one
// ended (Gent, 2013).
inline bool Solver::propagate_watches(Literal lost) {
  std::vector<Watch>& watches = watches_[lost];
  Watch *from = watches.data(), *to = from, *const end = from + watches.size();
  const std::int8_t* const values = values_.data();
  work_ += watches.size();
  bool consistent = true;
  while (from != end) {
    const Watch watch = *to++ = *from++;
    if (values[watch.blocker] > 0) continue;
    if (watch.clause == kNoClause) {
      if (values[watch.blocker] == 0) {
        assign(watch.blocker, {kBinary, lost});
        continue;
      }
      conflict_ = {lost, watch.blocker};
      consistent = false;
      break;
    }
    std::uint32_t* const header = arena_.data() + watch.clause;
    Literal* const clause = header + kHeader;
    const Literal other = clause[0] ^ clause[1] ^ lost;
    if (values[other] > 0) {
      to[-1].blocker = other;
      continue;
    }
    const std::uint32_t size = header[0], middle = header[kSearched];
    std::uint32_t spare = middle;
    while (spare < size && values[clause[spare]] < 0) ++spare;
    if (spare == size) {
      spare = 2;
      while (spare < middle && values[clause[spare]] < 0) ++spare;
      if (spare == middle) spare = size;
    }
    clause[0] = other;
    if (spare < size) {
      header[kSearched] = spare;
      clause[1] = std::exchange(clause[spare], lost);
      watches_[clause[1]].push_back({other, watch.clause});
      --to;
      continue;
    }
    clause[1] = lost;
    to[-1].blocker = other;
    if (values[other] < 0) {
      conflict_.assign(clause, clause + size);
      mark_used(watch.clause);
      consistent = false;
      break;
    }
    assign(other, {kClause, watch.clause});
  }
  if (to != from)
    watches.erase(watches.begin() + (to - watches.data()), watches.begin() + (from - watches.data()));
  return consistent;
}

// Binary clauses go first: they are cheap, and make short reasons.
bool Solver::propagate_clauses() {
  for (std::uint32_t binary_head = implications_.size() > 0 ? head_ : UINT32_MAX; head_ < trail_size_;) {
    for (; binary_head < trail_size_; ++binary_head) {
      const Literal lost = negate(trail_[binary_head]);
      for (const Literal other : implications_[lost]) {
        if (values_[other] > 0) continue;
        if (values_[other] < 0) {
          conflict_ = {lost, other};
          return false;
        }
        assign(other, {kBinary, lost});
      }
    }
    ++work_;
    if (!propagate_watches(negate(trail_[head_++]))) return false;
  }
  return true;
}

bool Solver::propagate() {
  do {
    if (!propagate_clauses()) return false;
    for (std::size_t i = 0; i < propagators_.size() && head_ == trail_size_; ++i)
      if (!propagators_[i]->propagate(*this)) return false;
  } while (head_ < trail_size_);
  return true;
}

// Drops the share of the learned clauses that has been idle longest, for its glue.
void Solver::forget_clauses() {
  constexpr std::uint64_t kLeastIdleness = 300;  // conflicts, so that glue still counts among fresh clauses
  constexpr std::ptrdiff_t kPercentKept = 55;
  forgot_at_ = conflicts;
  ++forgettings_;
  const auto idleness = [&](std::uint32_t clause) {
    return (static_cast<std::uint32_t>(conflicts) - arena_[clause + kUsed] + kLeastIdleness) *
           (arena_[clause + kGlue] - 2);
  };
  const auto middle = learned_.begin() + std::ssize(learned_) * kPercentKept / 100;
  std::ranges::nth_element(learned_, middle, {}, idleness);
  for (auto clause = middle; clause != learned_.end(); ++clause) {
    const Literal first = literals(*clause)[0];
    const Reason reason = states_[atom_of(first)].reason;
    if (!is_true(first) || reason.kind != kClause || reason.data != *clause)
      arena_[*clause + kGlue] = kDropped;
  }
  collect_garbage();
}

// Closes the gaps that dropped clauses leave in the arena's tail.
void Solver::collect_garbage() {
  std::vector<Literal> watched;
  for (std::uint32_t clause = first_movable_; clause < arena_.size(); clause += kHeader + arena_[clause])
    watched.insert(watched.end(), {literals(clause)[0], literals(clause)[1]});
  std::ranges::sort(watched);
  watched.erase(std::unique(watched.begin(), watched.end()), watched.end());
  for (const Literal literal : watched)
    std::erase_if(watches_[literal],
                  [&](Watch watch) { return watch.clause != kNoClause && watch.clause >= first_movable_; });

  learned_.clear();
  std::uint32_t end = first_movable_;
  for (std::uint32_t clause = end, words = 0; clause < arena_.size(); clause += words) {
    words = kHeader + arena_[clause];
    if (arena_[clause + kGlue] == kDropped) continue;
    if (Reason& reason = states_[atom_of(literals(clause)[0])].reason;
        reason.kind == kClause && reason.data == clause)
      reason.data = end;
    if (demand_ == clause) demand_ = end;
    if (end != clause) std::copy_n(&arena_[clause], words, &arena_[end]);
    for (int i = 0; i < 2; ++i) watches_[literals(end)[i]].push_back({literals(end)[1 - i], end});
    if (arena_[end + kGlue] != kPermanent) learned_.push_back(end);
    end += words;
  }
  arena_.resize(end);
}

// With nothing decided and all propagated: stores the clauses anew, without what is settled.
void Solver::simplify() {
  std::vector<std::pair<Literal, Literal>> pairs;  // each binary clause, both ways round
  for (Literal literal = 0; literal < watches_.size(); ++literal) {
    const auto keep = [&](Literal other) {
      if (is_open(literal) && is_open(other)) pairs.emplace_back(literal, other);
    };
    if (implications_.size() > 0) std::ranges::for_each(implications_[literal], keep);
    for (const Watch watch : watches_[literal])
      if (watch.clause == kNoClause) keep(watch.blocker);
    watches_[literal].clear();
  }
  const std::vector<std::uint32_t> old = std::exchange(arena_, {});
  const std::uint32_t old_demand = std::exchange(demand_, kNoClause);
  arena_.reserve(old.size());
  learned_.clear();
  for (const bool movable : {false, true}) {
    first_movable_ = static_cast<std::uint32_t>(arena_.size());
    for (std::uint32_t clause = 0; clause < old.size(); clause += kHeader + old[clause]) {
      const std::span<const Literal> own(&old[clause + kHeader], old[clause]);
      const std::uint32_t glue = old[clause + kGlue];
      if (glue == kDropped || movable != (glue != kPermanent || clause == old_demand) ||
          std::ranges::any_of(own, [&](Literal literal) { return is_true(literal); }))
        continue;
      clause_.clear();
      std::ranges::copy_if(own, std::back_inserter(clause_),
                           [&](Literal literal) { return is_open(literal); });
      if (clause_.size() < 2) continue;  // a learned one, whose literal was set too late to stay
      if (clause_.size() == 2) {
        pairs.insert(pairs.end(), {{clause_[0], clause_[1]}, {clause_[1], clause_[0]}});
        continue;
      }
      const std::uint32_t stored = attach(clause_, glue).data;
      arena_[stored + kUsed] = old[clause + kUsed];
      if (clause == old_demand) demand_ = stored;
    }
  }
  implications_ = {watches_.size(), [&](const auto& add) {
                     for (const auto& [literal, other] : pairs) add(literal, other);
                   }};
  for (const Literal literal : trail()) states_[atom_of(literal)].reason = {kDecision, 0};
  constexpr std::uint64_t kWorkBetween = 100;  // for each word stored
  simplified_at_ = trail_size_;
  simplify_at_ = work_ + kWorkBetween * (arena_.size() + pairs.size() + variables());
}

}  // namespace ndprop
