#include "engine/exact/branching/decomposition.hpp"

#include <algorithm>
#include <array>
#include <queue>
#include <utility>

namespace ndprop::branching {
namespace {

class LeastFill {
 public:
  using Index = Gates::Index;
  using Vertices = std::vector<Index>;  // sorted

  LeastFill(std::vector<Vertices> neighbours, Work& work)
      : neighbours_(std::move(neighbours)),
        work_(work),
        scores_(neighbours_.size()),
        is_near_(neighbours_.size()) {}

  void add(Index vertex) {
    scores_[vertex] = {fill_of(vertex), neighbours_[vertex].size(), vertex};
    queue_.push(scores_[vertex]);
  }

  // Until none is left, or on_separator(its neighbours) returns false for one.
  template <class OnSeparator>
  std::vector<Index> eliminate_all(const OnSeparator& on_separator) {
    std::vector<Index> order;
    while (!queue_.empty()) {
      const Score score = queue_.top();
      queue_.pop();
      if (score != scores_[score.vertex]) continue;
      scores_[score.vertex].fill = kEliminated;
      if (!on_separator(neighbours_[score.vertex])) break;
      eliminate(order.emplace_back(score.vertex));
    }
    return order;
  }

 private:
  static constexpr std::int64_t kEliminated = -1;
  struct Score {
    std::int64_t fill = kEliminated;
    std::size_t degree = 0;
    Index vertex = 0;
    auto operator<=>(const Score&) const = default;
  };

  std::int64_t fill_of(Index vertex) {
    constexpr std::size_t kFarMore = 16;
    constexpr std::int64_t kVisitsOfQueue = 4, kLookUpsInVisit = 16;
    const Vertices& near = neighbours_[vertex];
    const auto degree = std::ssize(near);
    std::int64_t missing = degree * (degree - 1), look_ups = 0;
    if (degree > Decomposition::kMostWidth) return missing;
    for (const Index other : near) is_near_[other] = 1;
    for (const Index other : near) {
      const Vertices& its = neighbours_[other];
      look_ups += static_cast<std::int64_t>(std::min(its.size(), kFarMore * near.size()));
      if (its.size() <= kFarMore * near.size())
        for (const Index third : its) missing -= is_near_[third];
      else
        for (const Index third : near) missing -= std::ranges::binary_search(its, third) ? 1 : 0;
    }
    for (const Index other : near) is_near_[other] = 0;
    work_.spend(kVisitsOfQueue + degree + look_ups / kLookUpsInVisit);
    return missing;
  }

  // Only the neighbours are scored again, though a new edge lowers the fill of others too.
  void eliminate(Index vertex) {
    constexpr std::int64_t kMovesInVisit = 256;
    const Vertices near = std::exchange(neighbours_[vertex], {});
    for (const Index other : near) {
      Vertices& its = neighbours_[other];
      work_.spend(std::ssize(near) * (1 + std::ssize(its) / kMovesInVisit));
      its.erase(std::ranges::lower_bound(its, vertex));
      for (const Index third : near)
        if (const auto place = std::ranges::lower_bound(its, third);
            third != other && (place == its.end() || *place != third))
          its.insert(place, third);
    }
    for (const Index other : near) add(other);
  }

  std::vector<Vertices> neighbours_;
  Work& work_;
  std::vector<Score> scores_;
  std::vector<std::uint8_t> is_near_;
  std::priority_queue<Score, std::vector<Score>, std::greater<>> queue_;  // with scores that are out of date
};

}  // namespace

Decomposition::Decomposition(const Gates& gates, const Residual& residual, Work& work) {
  using Index = Gates::Index;
  const auto vertex_of = [&](Index item) {
    return gates[item].kind == Gates::Kind::outcome ? gates[item].slot : item;
  };
  std::vector<LeastFill::Vertices> neighbours(gates.size());
  for (Index gate = 0; gate < gates.size(); ++gate) {
    if (gates[gate].kind != Gates::Kind::gate || !residual.is_left(gate)) continue;
    work.spend(Work::kVisitsPerStep);
    const std::array items{gate, Gates::index_of(gates[gate].a), Gates::index_of(gates[gate].b)};
    for (const Index one : items)
      for (const Index other : items)
        if (residual.is_open(one) && residual.is_open(other) && vertex_of(one) != vertex_of(other))
          neighbours[vertex_of(one)].push_back(vertex_of(other));
  }
  for (LeastFill::Vertices& near : neighbours) {
    std::ranges::sort(near);
    near.erase(std::unique(near.begin(), near.end()), near.end());
  }
  LeastFill graph(std::move(neighbours), work);
  for (Index item = 0; item < gates.size(); ++item)
    if (residual.is_open(item) && vertex_of(item) == item) graph.add(item);

  const std::vector<Index> eliminated = graph.eliminate_all([&](const LeastFill::Vertices& separator) {
    width = std::max(width, static_cast<int>(separator.size()));
    double own = 1;
    for (const Index vertex : separator) own *= std::max<Index>(2, gates[vertex].outcomes);
    assignments += own;
    return !is_too_wide();
  });
  if (is_too_wide()) return;
  for (const Index vertex : std::vector(eliminated.rbegin(), eliminated.rend())) {
    if (gates[vertex].kind != Gates::Kind::slot) order.push_back(vertex);
    for (Index outcome = 1; outcome <= gates[vertex].outcomes; ++outcome) order.push_back(vertex + outcome);
  }
  std::stable_partition(order.begin(), order.end(), [&](Index item) { return gates[item].is_worldly; });
}

}  // namespace ndprop::branching
