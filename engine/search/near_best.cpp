#include "engine/search/near_best.hpp"

namespace ndprop {

NearBest::NearBest(Solver& solver, const std::vector<WeightedSum>& savings) : solver_(solver) {
  for (const WeightedSum& terms : savings)
    for (const WeightedLiteral& term : terms) savings_.push_back(term.literal);
}

void NearBest::note_best() {
  best_.assign(solver_.trail().begin(), solver_.trail().end());
  paid_.clear();
  for (const Literal literal : savings_)
    if (solver_.is_false(literal)) paid_.push_back(negate(literal));
  best_at_ = next_at_ = solver_.conflicts;
}

void NearBest::guide() {
  constexpr double kPatience = 1000;  // in conflicts for each literal that is paid for
  constexpr double kLeastFreed = 0.05, kMostFreed = 0.4;
  if (best_.empty() || solver_.conflicts < next_at_) return;
  const auto fruitless = static_cast<double>(solver_.conflicts - best_at_);
  const double pause = fruitless * fruitless / (kPatience * static_cast<double>(paid_.size() + 1));
  next_at_ = solver_.conflicts + static_cast<std::uint64_t>(pause);
  for (const Literal literal : best_) solver_.set_phase(literal);
  const double freed = random_.real(kLeastFreed, kMostFreed);
  std::vector<Literal> kept;
  for (const Literal literal : paid_)
    if (!random_.chance(freed)) kept.push_back(literal);
  random_.shuffle(kept);
  solver_.begin_with(std::move(kept));
}

}  // namespace ndprop
