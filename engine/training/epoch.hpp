#pragma once
// One pass over the examples: their order, the optimiser's steps, and the check for divergence.
#include <functional>

#include "autodiff/parameters.hpp"

namespace ndprop {

// Data-parallel training: each process takes its share of every batch, and gradients are summed.
struct Peers {
  int rank = 0, count = 1;
  std::function<void(std::span<float>)> sum{};  // in place, over all processes

  bool leads() const { return rank == 0; }
};

struct Schedule {
  int epochs = 10;
  int batch = 64;
  float rate = 1e-3F;
  bool one_cycle = false;  // with `rate` as its peak
  std::uint32_t seed = 0;
};

// One pass over shuffled examples. All that is random depends on the seed and the epoch's number
// alone, which is why a resumed run gives the same bits.
class Epoch {
 public:
  Epoch(Parameters& parameters, const Schedule& schedule, const Peers& peers, int number,
        std::size_t examples);

  // This process's examples in each step.
  const std::vector<std::vector<int>>& groups() const { return groups_; }
  std::uint32_t key() const { return key_; }
  // 1 / the examples in a step, over all processes.
  float share(std::size_t step) const;
  // Where a loss adds its value for each example of a step.
  float* losses() const { return losses_.data(); }

  float rate(std::size_t step) const;
  bool has_peers() const { return peers_.count > 1; }
  // Adam's update, from the gradients of all processes. This one's may come in parts.
  void update(std::size_t step, GradientParts parts = {});
  // The mean loss. Throws if it or a weight is not finite.
  double finish();

 private:
  void sum_over_peers(Buffer<float>& values) const;

  Parameters& parameters_;
  Schedule schedule_;
  const Peers& peers_;
  int number_;
  std::size_t examples_;
  std::uint32_t key_;
  std::vector<std::vector<int>> groups_;
  Buffer<float> losses_;
};

}  // namespace ndprop
