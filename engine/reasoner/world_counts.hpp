#pragma once
// Counts the sampled worlds in which each output holds: bit-parallel where each world has at most one
// model, and otherwise by a search in each world.
#include "engine/stop.hpp"
#include "engine/task/slice.hpp"
#include "kernels/device.hpp"

namespace ndprop {

struct SampleSize {
  std::int64_t worlds;  // 0: a number that suits the way they are counted
  std::uint32_t seed;
  Stop stop;
};

struct WorldCounts {
  double drawn = 0, with_model = 0;
  double log_share = 0;  // of all worlds, of those that these were drawn from; no other has a model
  std::vector<double> in_all,
      in_some;  // by group: the worlds that have its atom in all, and in some, of their models
};

// Each of the task's groups has one atom. `degrees` is [slot][outcome]. Throws Stopped.
WorldCounts count_in_samples(Device& device, const Task& task, const Slice& program,
                             const std::vector<std::vector<double>>& degrees, const SampleSize& size);

}  // namespace ndprop
