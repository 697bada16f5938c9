#include "engine/exact/rival.hpp"

#include <utility>

namespace ndprop {
namespace {

constexpr std::int64_t kStepsBeforeStart = 30'000;  // most programs are done by then
constexpr std::int64_t kManySteps = 2'000'000;      // after which the diagrams have outgrown the cache
constexpr std::int64_t kLastVisits = 20'000'000;    // half a second
constexpr std::int64_t kGrowthOfTries = 4;
constexpr int kMostNarrowWidth = 32;
constexpr double kFewAssignments = 1 << 20;

}  // namespace

bool Rival::is_narrow() const { return compiler_ && compiler_->decomposition().width <= kMostNarrowWidth; }

// What finding the width takes, if the program is as sparse as a narrow one tends to be; else 0.
std::int64_t Rival::visits_to_set_up() const {
  constexpr std::int64_t kMostLiteralsForAtom = 5, kVisitsForLiteral = 600;
  std::int64_t literals = 0;
  for (std::uint32_t r = 0; r < structure_.rules.rule_count(); ++r)
    literals += std::ssize(structure_.rules.rule(r).body);
  return literals <= kMostLiteralsForAtom * structure_.rules.atoms ? kVisitsForLiteral * literals : 0;
}

std::int64_t Rival::visits_for(std::int64_t steps) const {
  constexpr std::int64_t kMost = 8 * branching::Work::kVisitsPerStep, kStepsForVisitAtFirst = 4;
  if (compiler_ && compiler_->decomposition().assignments <= kFewAssignments) return steps * kMost;
  if (!compiler_ || steps_ < kManySteps) return steps / kStepsForVisitAtFirst;
  return is_narrow() ? steps * kMost : steps;
}

void Rival::set_up(std::int64_t visits) try {
  if (compiler_ || has_given_up_ || visits <= last_try_) return;
  compiler_.emplace(structure_, question_, budget_, last_try_ = visits);
} catch (const OverBudget& over) {
  has_given_up_ = over.limit != OverBudget::Limit::steps;
}

// Setting up cannot be resumed, so it saves up for each try.
void Rival::work(std::int64_t visits) {
  saved_visits_ += std::min(visits, INT64_MAX - saved_visits_);
  if (!compiler_ && saved_visits_ / kGrowthOfTries < last_try_) return;
  visits = std::exchange(saved_visits_, 0);
  set_up(visits);
  if (!compiler_) return;
  try {
    if (auto circuits = compiler_->advance(visits)) throw Overtaken{std::move(*circuits)};
  } catch (const OverBudget&) {
    has_given_up_ = true;
    compiler_.reset();
  }
}

void Rival::follow(std::int64_t steps) {
  const bool had_started = steps_ >= kStepsBeforeStart;
  steps_ += steps;
  if (steps_ < kStepsBeforeStart) return;
  if (!had_started) set_up(visits_to_set_up());
  work(visits_for(steps));
}

void Rival::finish_alone() {
  set_up(std::max(kLastVisits, visits_to_set_up()));
  if (compiler_) work(is_narrow() ? INT64_MAX : kLastVisits);
}

}  // namespace ndprop
