#include "engine/search/sums.hpp"

#include <algorithm>

namespace ndprop {
namespace {

std::vector<WeightedSum> terms_of(const std::vector<AtLeast>& constraints) {
  std::vector<WeightedSum> sums;
  sums.reserve(constraints.size());
  for (const AtLeast& constraint : constraints) sums.push_back(constraint.terms);
  return sums;
}

Weight total_of(const WeightedSum& terms) {
  Weight total = 0;
  for (const WeightedLiteral& term : terms) total += term.weight;
  return total;
}

// Leaves one term for each open variable.
void merge_terms(const Solver& solver, AtLeast& sum) {
  std::ranges::sort(sum.terms, {}, &WeightedLiteral::literal);
  WeightedSum merged;
  for (const WeightedLiteral& term : sum.terms) {
    if (solver.is_true(term.literal)) sum.bound -= term.weight;
    if (!solver.is_open(term.literal)) continue;
    if (merged.empty() || atom_of(merged.back().literal) != atom_of(term.literal)) {
      merged.push_back(term);
    } else if (WeightedLiteral& last = merged.back(); last.literal == term.literal) {
      last.weight += term.weight;
    } else {
      sum.bound -= std::min(last.weight, term.weight);  // one of the two holds
      last = {last.weight > term.weight ? last.literal : term.literal, std::abs(last.weight - term.weight)};
    }
  }
  std::erase_if(merged, [](const WeightedLiteral& term) { return term.weight == 0; });
  for (WeightedLiteral& term : merged) term.weight = std::min(term.weight, sum.bound);
  sum.terms = std::move(merged);
}

}  // namespace

LostTerms::LostTerms(std::size_t variables, std::vector<WeightedSum> sums) {
  for (WeightedSum& sum : sums) {
    std::ranges::stable_sort(sum, std::greater{}, &WeightedLiteral::weight);
    const auto first = static_cast<std::uint32_t>(terms_.size());
    for (const auto [literal, weight] : sum)
      terms_.push_back({literal, static_cast<std::uint32_t>(sums_.size()), weight});
    sums_.push_back({.first = first, .end = static_cast<std::uint32_t>(terms_.size()), .scanned = first});
  }
  losses_of_sums_.resize(terms_.size());
  terms_with_ = {2 * variables, [&](const auto& add) {
                   for (std::uint32_t term = 0; term < terms_.size(); ++term) add(terms_[term].literal, term);
                 }};
}

std::span<const std::uint32_t> LostTerms::advance(const Solver& solver) {
  const std::span<const Literal> trail = solver.trail();
  std::span<const std::uint32_t> lost;
  while (lost.empty() && head_ < trail.size()) lost = terms_with_[negate(trail[head_++])];
  for (const std::uint32_t term : lost) {
    Sum& sum = sums_[terms_[term].sum];
    sum.lost += terms_[term].weight;
    losses_.push_back(
        losses_of_sums_[sum.first + sum.count++] = {term, static_cast<std::uint32_t>(head_ - 1)});
  }
  return lost;
}

void LostTerms::undo(std::size_t size) {
  head_ = std::min(head_, size);
  for (; !losses_.empty() && losses_.back().position >= size; losses_.pop_back()) {
    const Term& term = terms_[losses_.back().term];
    sums_[term.sum].lost -= term.weight;
    --sums_[term.sum].count;
  }
  for (; !scans_.empty() && scans_.back().trail_size > size; scans_.pop_back())
    sums_[scans_.back().sum].scanned = scans_.back().began_at;
}

void LostTerms::scan(Solver& solver, std::uint32_t sum, Weight room, const Propagator& by) {
  Sum& own = sums_[sum];
  std::uint32_t term = own.scanned;
  for (; term < own.end && terms_[term].weight > room; ++term)
    if (solver.is_open(terms_[term].literal)) solver.imply(terms_[term].literal, by, term);
  scans_.push_back(
      {sum, std::exchange(own.scanned, term), static_cast<std::uint32_t>(solver.trail().size())});
}

// The heaviest terms, and no more than it takes: many light ones would make learned clauses long and useless.
// But a conflict may lead to thousands of literals that one large sum implied. Its analysis goes backwards,
// so the losses before the first of them explain all the others as well.
void LostTerms::explain(const Solver& solver, std::uint32_t sum, Weight needed, std::size_t before,
                        std::vector<Literal>& reason) {
  Sum& own = sums_[sum];
  const bool whole = has_lost_many(sum) && before < solver.trail().size();
  if (whole && std::exchange(own.explained_in, solver.conflicts) == solver.conflicts) return;
  chosen_.clear();
  Weight surplus = -needed;
  for (const Loss loss : std::span(losses_of_sums_).subspan(own.first, own.count)) {
    if (loss.position >= before) break;
    surplus += terms_[loss.term].weight;
    if (loss.position >= solver.settled()) chosen_.push_back(loss.term);
  }
  if (!whole && !chosen_.empty() && surplus >= terms_[own.end - 1].weight) {
    if (terms_[own.first].weight > terms_[own.end - 1].weight) std::ranges::sort(chosen_);
    while (!chosen_.empty() && (surplus -= terms_[chosen_.back()].weight) >= 0) chosen_.pop_back();
  }
  for (const std::uint32_t term : chosen_) reason.push_back(terms_[term].literal);
}

std::optional<AtLeast> simplify_sum(Solver& solver, AtLeast sum, std::size_t& pairs) {
  constexpr std::size_t kMostForPairs = 32;
  std::vector<Literal> clause;
  Weight spare = 0;
  for (bool forced = true; forced;) {
    merge_terms(solver, sum);
    if (sum.bound <= 0) return std::nullopt;
    spare = total_of(sum.terms) - sum.bound;
    if (spare < 0) {
      solver.add_clause(clause = {});
      return std::nullopt;
    }
    forced = false;
    for (const auto [literal, weight] : sum.terms) {
      if (weight > spare) solver.add_clause(clause = {literal});
      forced = forced || weight > spare;
    }
  }
  const Weight lightest = std::ranges::min(sum.terms, {}, &WeightedLiteral::weight).weight;
  const std::size_t size = sum.terms.size();
  if (lightest == sum.bound) {
    clause.clear();
    for (const WeightedLiteral& term : sum.terms) clause.push_back(term.literal);
    solver.add_clause(clause);
  } else if (2 * lightest > spare && size <= kMostForPairs && size * size / 2 <= pairs) {
    pairs -= size * size / 2;
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t k = 0; k < i; ++k)
        solver.add_clause(clause = {sum.terms[k].literal, sum.terms[i].literal});
  } else {
    return sum;
  }
  return std::nullopt;
}

WeightBounds::WeightBounds(std::size_t variables, const std::vector<AtLeast>& constraints)
    : terms_(variables, terms_of(constraints)) {
  for (const AtLeast& constraint : constraints)
    spare_.push_back(total_of(constraint.terms) - constraint.bound);
}

bool WeightBounds::propagate(Solver& solver) {
  for (const std::size_t size = solver.trail().size(); solver.trail().size() == size;) {
    const std::span<const std::uint32_t> lost = terms_.advance(solver);
    if (lost.empty()) break;
    for (const std::uint32_t term : lost) {
      const std::uint32_t sum = terms_.sum_of(term);
      if (terms_.lost(sum) > spare_[sum]) {
        terms_.explain(solver, sum, spare_[sum] + 1, SIZE_MAX, solver.set_conflict());
        return false;
      }
      terms_.keep_heavier(solver, sum, spare_[sum] - terms_.lost(sum), *this);
    }
  }
  return true;
}

void WeightBounds::explain(const Solver& solver, Literal implied, std::uint32_t data,
                           std::vector<Literal>& reason) {
  const std::uint32_t sum = terms_.sum_of(data);
  terms_.explain(solver, sum, spare_[sum] + 1 - terms_.weight_of(data), solver.position_of(implied), reason);
}

CostBound::CostBound(std::size_t variables, const std::vector<WeightedSum>& savings)
    : paid_(variables, savings), priorities_(static_cast<std::uint32_t>(savings.size())) {}

std::vector<Weight> CostBound::costs() const {
  std::vector<Weight> costs(priorities_);
  for (std::uint32_t priority = 0; priority < priorities_; ++priority) costs[priority] = paid_.lost(priority);
  return costs;
}

void CostBound::set_bound(std::vector<Weight> bound) {
  bound_ = std::move(bound);
  changed_ = true;
}

// The higher priorities have reached their bounds, and this one is past its own with `already` more.
void CostBound::explain_excess(const Solver& solver, std::uint32_t priority, Weight already,
                               std::size_t before, std::vector<Literal>& reason) {
  for (std::uint32_t higher = 0; higher < priority; ++higher)
    paid_.explain(solver, higher, bound_[higher], before, reason);
  paid_.explain(solver, priority, most_at(priority) + 1 - already, before, reason);
}

bool CostBound::propagate(Solver& solver) {
  while (!paid_.advance(solver).empty()) changed_ = true;
  if (!std::exchange(changed_, false) || bound_.empty()) return true;
  // The first priority that is not at its bound settles the comparison.
  std::uint32_t deciding = 0;
  while (deciding + 1 < priorities_ && paid_.lost(deciding) == bound_[deciding]) ++deciding;
  if (paid_.lost(deciding) > most_at(deciding)) {
    explain_excess(solver, deciding, 0, SIZE_MAX, solver.set_conflict());
    return false;
  }
  for (std::uint32_t priority = 0; priority <= deciding; ++priority)
    paid_.keep_heavier(solver, priority, most_at(priority) - paid_.lost(priority), *this);
  return true;
}

void CostBound::undo(std::size_t size) {
  changed_ = true;
  paid_.undo(size);
}

void CostBound::explain(const Solver& solver, Literal implied, std::uint32_t data,
                        std::vector<Literal>& reason) {
  explain_excess(solver, paid_.sum_of(data), paid_.weight_of(data), solver.position_of(implied), reason);
}

bool CostBound::explains_briefly(std::uint32_t data) const {
  for (std::uint32_t priority = 0; priority <= paid_.sum_of(data); ++priority)
    if (paid_.has_lost_many(priority)) return false;
  return true;
}

}  // namespace ndprop
