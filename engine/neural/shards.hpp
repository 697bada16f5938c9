#pragma once
// A training step on the CPU, cut into shards of examples. A thread takes a shard through the whole
// forward and backward pass in memory of its own, so threads meet once a step and not once a kernel.
// The cut depends on the batch size alone, and gradients are summed in order: threads change no bit.
#include <deque>

#include "engine/neural/training.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop {

// On a GPU, and for a small batch, the only shard is the whole step.
struct Shard {
  std::size_t step, index;
  const Batch& batch;
  Tape& tape;                // fresh
  ParameterView parameters;  // the same for each index
  float* losses;
};

class Shards {
 public:
  // Runs the forward pass, and records a loss.
  using Forward = std::function<void(const Shard&)>;
  // Is given each step to run, with its number.
  using Around = std::function<void(std::size_t step, const std::function<void()>& run)>;

  // A shard's examples are a multiple of `unit`; by default they fill the widest vector.
  Shards(Parameters& parameters, int batch, int unit = 16);
  int batch() const { return batch_; }
  int count() const { return count_; }
  ParameterView parameters(int index) const;

  // A step for each group of examples. Once warm, a step neither allocates nor waits for the device.
  void train(Epoch& epoch, const PlanSet& plans, const std::vector<std::vector<int>>& groups,
             std::span<const int> plan_of, const Forward& forward, const Around& around = {});

 private:
  Parameters& parameters_;
  int batch_, size_;  // examples in a step, and in a shard
  int count_;
  Size pitch_;  // between the shards' gradients
  Buffer<float> grads_;
  std::vector<std::unique_ptr<Device>> branches_;  // one for each thread, as are the tapes
  std::deque<Tape> tapes_;
};

}  // namespace ndprop
