#pragma once
// The optimum of a program whose best model is likely to cost little.
#include <optional>

#include "engine/search/search.hpp"

namespace ndprop {

struct Cheapest {
  std::optional<Model> model;
  bool stopped = false;  // so the model, if any, is only the best so far
};

// Branch and bound prunes little until it has a good model, and may take long to get one. So it takes
// turns with a second search that admits only costs below a limit, which starts at `first_limit`
// and doubles whenever nothing is below it. The limit is on the highest priority.
// `beliefs` are as for Search::order_by, and a turn is `turn` conflicts.
Cheapest cheapest(const Program& program, std::span<const float> beliefs, Weight first_limit,
                  const Stop& stop, std::uint64_t turn = 100);

}  // namespace ndprop
