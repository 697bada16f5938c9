#include "engine/search/sums.hpp"

#include <algorithm>

namespace ndprop {
namespace {

std::vector<std::vector<WeightedLiteral>> terms_of(const std::vector<AtLeast>& constraints) {
  std::vector<std::vector<WeightedLiteral>> sums;
  sums.reserve(constraints.size());
  for (const AtLeast& constraint : constraints) sums.push_back(constraint.terms);
  return sums;
}

}  // namespace

SumIndex::SumIndex(std::size_t variables, std::vector<std::vector<WeightedLiteral>> sums)
    : terms(std::move(sums)) {
  for (auto& sum : terms) std::ranges::stable_sort(sum, std::greater{}, &WeightedLiteral::weight);
  uses = {2 * variables, [&](const auto& add) {
            for (std::uint32_t sum = 0; sum < terms.size(); ++sum)
              for (const WeightedLiteral& term : terms[sum]) add(term.literal, Use{sum, term.weight});
          }};
}

WeightBounds::WeightBounds(std::size_t variables, const std::vector<AtLeast>& constraints)
    : index_(variables, terms_of(constraints)) {
  for (const AtLeast& constraint : constraints) {
    spare_.push_back(-constraint.bound);
    for (const WeightedLiteral& term : constraint.terms) spare_.back() += term.weight;
  }
  slack_ = spare_;
}

bool WeightBounds::enforce(Solver& solver, std::uint32_t sum) {
  if (slack_[sum] < 0) {
    std::vector<Literal>& conflict = solver.set_conflict();
    Weight lost = 0;
    for (auto term = index_.terms[sum].begin(); lost <= spare_[sum]; ++term) {
      if (!solver.is_false(term->literal)) continue;
      conflict.push_back(term->literal);
      lost += term->weight;
    }
    return false;
  }
  for (const WeightedLiteral& term : index_.terms[sum]) {
    if (term.weight <= slack_[sum]) break;
    if (solver.is_open(term.literal)) solver.imply(term.literal, *this, sum);
  }
  return true;
}

bool WeightBounds::propagate(Solver& solver) {
  const std::size_t size = solver.trail().size();
  while (started_ < slack_.size())
    if (!enforce(solver, static_cast<std::uint32_t>(started_++))) return false;
  while (head_ < size && solver.trail().size() == size) {
    const auto uses = index_.uses[negate(solver.trail()[head_++])];
    for (const SumIndex::Use use : uses) slack_[use.sum] -= use.weight;
    for (const SumIndex::Use use : uses)
      if (!enforce(solver, use.sum)) return false;
  }
  return true;
}

void WeightBounds::undo(const Solver& solver, std::size_t size) {
  while (head_ > size)
    for (const SumIndex::Use use : index_.uses[negate(solver.trail()[--head_])])
      slack_[use.sum] += use.weight;
}

void WeightBounds::explain(const Solver& solver, Literal implied, std::uint32_t data,
                           std::vector<Literal>& reason) {
  const auto& terms = index_.terms[data];
  Weight lost = std::ranges::find(terms, implied, &WeightedLiteral::literal)->weight;
  for (auto term = terms.begin(); lost <= spare_[data]; ++term) {
    if (!solver.is_false_before(term->literal, implied)) continue;
    reason.push_back(term->literal);
    lost += term->weight;
  }
}

CostBound::CostBound(std::size_t variables, std::vector<std::vector<WeightedLiteral>> priorities)
    : index_(variables, std::move(priorities)), sums_(index_.terms.size(), 0) {}

// Heaviest first, and no more than it takes to pass the bound: many tiny costs would otherwise
// make every learned clause long and useless.
template <class Counts>
void CostBound::add_costliest(std::uint32_t last, Weight already, const Counts& counts,
                              std::vector<Literal>& clause) const {
  for (std::uint32_t priority = 0; priority <= last; ++priority) {
    Weight lacking = bound_[priority] + (priority == last ? (last + 1 < bound_.size() ? 1 : 0) - already : 0);
    for (const WeightedLiteral& term : index_.terms[priority]) {
      if (lacking <= 0) break;
      if (!counts(term.literal)) continue;
      clause.push_back(negate(term.literal));
      lacking -= term.weight;
    }
  }
}

bool CostBound::propagate(Solver& solver) {
  for (; head_ < solver.trail().size(); ++head_) {
    for (const SumIndex::Use use : index_.uses[solver.trail()[head_]]) {
      sums_[use.sum] += use.weight;
      changed_ = true;
    }
  }
  if (!std::exchange(changed_, false) || bound_.empty()) return true;
  // The first priority that is not at its bound settles the comparison.
  const auto deciding = static_cast<std::uint32_t>(
      std::mismatch(sums_.begin(), sums_.end() - 1, bound_.begin()).first - sums_.begin());
  if (sums_[deciding] >= bound_[deciding]) {
    add_costliest(
        deciding, 0, [&](Literal literal) { return solver.is_true(literal); }, solver.set_conflict());
    return false;
  }
  for (std::uint32_t priority = 0; priority <= deciding; ++priority) {
    const Weight room = bound_[priority] - sums_[priority] - (priority + 1 == sums_.size() ? 1 : 0);
    for (const WeightedLiteral& term : index_.terms[priority]) {
      if (term.weight <= room) break;
      if (solver.is_open(term.literal)) solver.imply(negate(term.literal), *this, priority);
    }
  }
  return true;
}

void CostBound::undo(const Solver& solver, std::size_t size) {
  changed_ = true;
  while (head_ > size)
    for (const SumIndex::Use use : index_.uses[solver.trail()[--head_]]) sums_[use.sum] -= use.weight;
}

void CostBound::explain(const Solver& solver, Literal implied, std::uint32_t data,
                        std::vector<Literal>& reason) {
  const Weight own =
      std::ranges::find(index_.terms[data], negate(implied), &WeightedLiteral::literal)->weight;
  add_costliest(
      data, own, [&](Literal literal) { return solver.is_false_before(negate(literal), implied); }, reason);
}

}  // namespace ndprop
