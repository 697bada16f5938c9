#include "engine/reasoner/world_drawer.hpp"

#include <cmath>
#include <numeric>

#include "engine/search/search.hpp"
#include "engine/task/cheapest_only.hpp"

namespace ndprop {
namespace {

constexpr double kNearlySure = 0.9, kSecondsToProve = 3;

Stop briefly(const Stop& stop) {
  return {.seconds = kSecondsToProve, .interrupted = stop.interrupted, .asked = stop.asked};
}

double sum_without(const std::vector<double>& degrees, int outcome) {
  double sum = 0;
  for (int other = 0; other < std::ssize(degrees); ++other) sum += other == outcome ? 0 : degrees[other];
  return sum;
}

double log_of_sum(double a, double b) {
  return a == b ? a + std::log(2) : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

}  // namespace

WorldDrawer::WorldDrawer(std::vector<std::vector<double>> degrees)
    : degrees_(std::move(degrees)), expected_(degrees_.size(), -1) {}

void WorldDrawer::narrow(const Task& task, const Slice& program, const Stop& stop) {
  Program rules = program.rules;
  rules.minimize.clear();
  const std::vector<Slot> slots = program.whole_slots(task, rules);
  const Program all_worlds = over_all_worlds(rules, slots, {});
  drop_impossible_outcomes(all_worlds, slots, briefly(stop));
  if (std::isfinite(log_share_)) demand_surprises(all_worlds, slots, briefly(stop));
  if (stop()) throw Stopped{};
}

// It asks for a model with an outcome that none has had, until there is none.
void WorldDrawer::drop_impossible_outcomes(const Program& all_worlds, const std::vector<Slot>& slots,
                                           const Stop& stop) {
  std::vector<Literal> unseen;
  for (const Slot& slot : slots) std::ranges::transform(slot, std::back_inserter(unseen), positive);
  Search search(all_worlds, Goal::any);
  for (Found found = search.next(stop); found != Found::nothing; found = search.next(stop)) {
    if (found == Found::stopped) return;
    std::erase_if(unseen, [&](Literal literal) { return holds(search.model(), literal); });
    if (unseen.empty()) return;
    search.demand(unseen);
  }
  std::ranges::sort(unseen);
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    std::vector<double>& degrees = degrees_[slot];
    const double before = sum_without(degrees, -1);
    for (std::size_t outcome = 0; outcome < degrees.size(); ++outcome)
      if (std::ranges::binary_search(unseen, positive(slots[slot][outcome]))) degrees[outcome] = 0;
    const double left = sum_without(degrees, -1);
    log_share_ += std::log(left / before);
    for (double& degree : degrees) degree = left > 0 ? degree / left : 0;
  }
}

void WorldDrawer::demand_surprises(Program all_worlds, const std::vector<Slot>& slots, const Stop& stop) {
  std::vector<WeightedLiteral>& costs = all_worlds.minimize[0];
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    const auto likeliest = std::ranges::max_element(degrees_[slot]);
    if (*likeliest < kNearlySure) continue;
    expected_[slot] = static_cast<int>(likeliest - degrees_[slot].begin());
    costs.push_back({negative(slots[slot][expected_[slot]]), 1});
  }
  if (costs.empty()) return;
  Search search(all_worlds);
  Weight fewest = 0;
  Found found = Found::model;
  while ((found = search.next(stop)) == Found::model) fewest = all_worlds.costs(search.model())[0];
  if (found == Found::stopped || fewest == 0) return;

  // From the last slot back: the logarithm of the chance of at least k surprises from here on.
  least_surprises_ = fewest;
  std::vector<double> at_least(least_surprises_ + 1, -HUGE_VAL);
  at_least[0] = 0;
  surprise_.resize(slots.size());
  for (std::size_t slot = slots.size(); slot-- > 0;) {
    if (expected_[slot] < 0) continue;
    surprise_[slot].resize(at_least.size());
    for (std::size_t k = least_surprises_; k > 0; --k) {
      const double with = std::log(sum_without(degrees_[slot], expected_[slot])) + at_least[k - 1];
      at_least[k] = log_of_sum(with, std::log(degrees_[slot][expected_[slot]]) + at_least[k]);
      surprise_[slot][k] = std::exp(with - at_least[k]);
    }
  }
  log_share_ += at_least.back();
}

std::vector<int> WorldDrawer::draw(Random& random) const {
  std::vector<int> outcomes;
  std::size_t surprises_to_come = least_surprises_;
  for (std::size_t slot = 0; slot < degrees_.size(); ++slot) {
    const bool is_bound = surprises_to_come > 0 && expected_[slot] >= 0;
    if (is_bound && !random.chance(surprise_[slot][surprises_to_come])) {
      outcomes.push_back(expected_[slot]);
      continue;
    }
    if (is_bound) --surprises_to_come;
    const int barred = is_bound ? expected_[slot] : -1;
    const std::vector<double>& degrees = degrees_[slot];
    double rest = random.real() * sum_without(degrees, barred);
    int outcome = 0;
    for (int next = 0; next < std::ssize(degrees) && rest >= 0; ++next)
      if (next != barred && degrees[next] > 0) rest -= degrees[outcome = next];
    outcomes.push_back(outcome);
  }
  return outcomes;
}

}  // namespace ndprop
