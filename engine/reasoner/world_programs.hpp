#pragma once
// The programs that exact and sampled reasoning weigh worlds by, and which examples share each.
#include <functional>

#include "engine/exact/budget.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

enum class Purpose {
  training,  // for the loss: an example's labels are evidence
  answering  // for the outputs: they are not
};

struct WorldPrograms {
  const Task& task;
  const Observations& observations;
  const std::vector<Slice>& slices;  // by setting. If they have costs, only the cheapest models count.
  Purpose purpose;
  Budget budget{};
  std::function<void(double share)> on_progress{};  // of the examples that are done

  // Makes them one at a time, as there may be one for each example.
  using Visit = std::function<void(const Slice& program, const std::vector<int>& examples)>;
  void for_each(const Visit& visit) const;
};

}  // namespace ndprop
