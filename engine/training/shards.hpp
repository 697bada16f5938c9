#pragma once
// A training step on the CPU, cut into shards of examples.
//
// Threads that split each kernel pass cache lines back and forth at every kernel. So, as in data-parallel
// training, a thread takes a few examples through the whole forward and backward pass in memory of its
// own, and threads meet once a step. A loss is a sum over examples, so the shards' gradients add up to
// the step's. Rounding depends on the order of that sum, so the cut depends on the batch size alone and
// gradients are added in the shards' order: no bit depends on the threads.
#include "autodiff/reasoning.hpp"
#include "autodiff/thread_tapes.hpp"
#include "engine/plan/batches.hpp"
#include "engine/training/epoch.hpp"

namespace ndprop {

// On a GPU, and for a small batch, the only shard is the whole step.
struct Shard {
  const Batch& batch;
  Tape& tape;         // fresh
  std::uint32_t key;  // the epoch's
  LossSink loss;
};

// Runs the forward pass of a shard, and records a loss.
using Forward = std::function<void(const Shard&)>;
// Makes the forward pass for parameters whose gradients go to one shard's memory.
using Bind = std::function<Forward(const ParameterView&)>;

class Shards {
 public:
  static constexpr int kDefaultUnit = 16;  // fills the widest vector
  // Is given each step to run, with its number.
  using Around = std::function<void(std::size_t step, const std::function<void()>& run)>;

  // A shard's examples are a multiple of `unit`.
  Shards(Parameters& parameters, const Bind& bind, int batch, int unit);

  // A step for each group of examples. Once warm, a step neither allocates nor waits for the device.
  void train(Epoch& epoch, const Layout& layout, const std::vector<std::vector<int>>& groups,
             const Around& around);

 private:
  float* gradients_of(int shard) const;
  void both_passes(int shard, const Shard& work) const;
  // On a device that can record: takes the first steps, as far as they are alike, and returns how many.
  std::size_t replay(Epoch& epoch, const Batches& batches, const Around& around);

  Parameters& parameters_;
  int size_, count_;  // examples in a shard, and shards in a step
  Size pitch_;        // between the shards' gradients
  Buffer<float> grads_;
  std::vector<Forward> forwards_;  // by shard
  ThreadTapes tapes_;
};

}  // namespace ndprop
