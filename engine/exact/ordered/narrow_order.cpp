#include "engine/exact/ordered/narrow_order.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/program/graph.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

class Arrangement {
 public:
  Arrangement(std::size_t items, const std::vector<std::vector<int>>& sets)
      : sets_(sets),
        sets_of_(items,
                 [&](const auto& add) {
                   for (std::uint32_t set = 0; set < sets.size(); ++set)
                     for (const int item : sets[set]) add(item, set);
                 }),
        rank_(sets.size()),
        place_(items),
        last_set_(items),
        spans_(items + 1) {}

  std::size_t work_of_a_step() const { return sets_of_.values().size() + place_.size(); }

  // All sets, breadth first from this one, and then from any that it does not reach.
  std::vector<int> breadth_first(int start) const {
    std::vector<int> order;
    std::vector<bool> seen(sets_.size()), item_seen(place_.size());
    const auto visit = [&](int set) {
      if (!seen[set]) order.push_back(set);
      seen[set] = true;
    };
    std::size_t next = 0;
    for (int root = -1; root < std::ssize(sets_); ++root) {
      visit(root < 0 ? start : root);
      while (next < order.size()) {
        for (const int item : sets_[order[next++]]) {
          if (item_seen[item]) continue;
          item_seen[item] = true;
          for (const std::uint32_t set : sets_of_[item]) visit(static_cast<int>(set));
        }
      }
    }
    return order;
  }

  // Within a set, items that no later set needs go first.
  const std::vector<int>& items_in(const std::vector<int>& order) {
    for (std::size_t i = 0; i < order.size(); ++i) rank_[order[i]] = static_cast<int>(i);
    for (std::size_t item = 0; item < place_.size(); ++item) {
      last_set_[item] = 0;
      for (const std::uint32_t set : sets_of_[item]) last_set_[item] = std::max(last_set_[item], rank_[set]);
    }
    std::ranges::fill(place_, kUnplaced);
    row_.clear();
    for (const int set : order) {
      const auto first = std::ssize(row_);
      for (const int item : sets_[set])
        if (std::exchange(place_[item], 0) == kUnplaced) row_.push_back(item);
      std::sort(row_.begin() + first, row_.end(),
                [&](int a, int b) { return std::pair(last_set_[a], a) < std::pair(last_set_[b], b); });
    }
    for (int item = 0; item < std::ssize(place_); ++item)
      if (place_[item] == kUnplaced) row_.push_back(item);
    for (int i = 0; i < std::ssize(row_); ++i) place_[row_[i]] = i;
    return row_;
  }

  // The base-2 logarithm of the gaps' costs.
  double cost_of(const std::vector<int>& order) {
    items_in(order);
    std::ranges::fill(spans_, 0);
    for (const std::vector<int>& set : sets_) {
      const auto [first, last] = std::ranges::minmax(set, {}, [&](int item) { return place_[item]; });
      ++spans_[place_[first]];
      --spans_[place_[last]];
    }
    std::partial_sum(spans_.begin(), spans_.end(), spans_.begin());
    constexpr int kNegligible = 40;
    const int widest = std::ranges::max(spans_);
    std::uint64_t sum = 0;
    for (const int width : spans_) sum += std::uint64_t{1} << std::max(0, kNegligible + width - widest);
    return widest + std::log2(static_cast<double>(sum));
  }

 private:
  static constexpr int kUnplaced = -1;
  const std::vector<std::vector<int>>& sets_;
  Graph sets_of_;  // by item
  std::vector<int> rank_, place_, last_set_, spans_, row_;
};

}  // namespace

std::vector<int> narrow_order(std::size_t items, const std::vector<std::vector<int>>& sets) {
  constexpr std::size_t kMostWork = 4'000'000, kStepsForPair = 30;
  constexpr double kFirstTemperature = 0.1;
  if (sets.empty()) return first_integers(items);
  Arrangement arrangement(items, sets);
  std::vector<int> order = arrangement.breadth_first(arrangement.breadth_first(0).back()), best = order;
  double cost = arrangement.cost_of(order), least = cost;
  const std::size_t steps =
      std::min(kMostWork / arrangement.work_of_a_step(), kStepsForPair * sets.size() * sets.size());
  Random random(0);
  for (std::size_t step = 0; step < steps; ++step) {
    std::vector<int> moved = order;
    const auto from = moved.begin() + random.below(moved.size()),
               to = moved.begin() + random.below(moved.size());
    if (from < to)
      std::rotate(from, from + 1, to + 1);
    else
      std::rotate(to, from, from + 1);
    const double temperature =
        kFirstTemperature * static_cast<double>(steps - step) / static_cast<double>(steps);
    const double moved_cost = arrangement.cost_of(moved);
    if (!random.chance(std::exp((cost - moved_cost) / temperature))) continue;
    order = std::move(moved);
    cost = moved_cost;
    if (cost >= least) continue;
    best = order;
    least = cost;
  }
  return arrangement.items_in(best);
}

}  // namespace ndprop
