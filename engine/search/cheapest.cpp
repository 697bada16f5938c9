#include "engine/search/cheapest.hpp"

#include <array>

namespace ndprop {

Cheapest cheapest(const Program& program, std::span<const float> beliefs, Weight first_limit,
                  const Stop& stop, std::uint64_t turn) {
  const auto begin = [&] {
    auto search = std::make_unique<Search>(program);
    search->order_by(beliefs);
    return search;
  };
  const auto give_turn = [&](Search& search) { search.solver().pause_at = search.solver().conflicts + turn; };
  std::unique_ptr<Search> main = begin(), limited;
  Cheapest best;
  for (Weight limit = first_limit;;) {
    give_turn(*main);
    Found found = main->next(stop);
    while (found == Found::model) {
      best.model = main->model();
      found = main->next(stop);
    }
    best.stopped = found == Found::stopped;
    if (!best.stopped || stop()) return best;
    if (!best.model) continue;
    const Weight least = main->least_costs()[0], above_least = program.costs(*best.model)[0] - least;
    if (limit >= above_least) continue;
    if (!limited) {
      limited = begin();
      limited->limit_costs(std::array{least + limit - 1});
    }
    give_turn(*limited);
    found = limited->next(stop);
    if (found == Found::model) {
      main = std::exchange(limited, nullptr);
      best.model = main->model();
    } else if (found == Found::nothing) {
      limit += std::min(limit, above_least - limit);
      limited.reset();
    }
  }
}

}  // namespace ndprop
