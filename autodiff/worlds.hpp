#pragma once
// Taped operations that weigh worlds: all of them by an exact circuit, or a sample of them.
#include "autodiff/reasoning.hpp"

namespace ndprop {

// See Weigh and WeighLoss. `facts` is a row of cells.
Tensor weigh(Tape& tape, const Batch& batch, const Tensor& facts, bool of_surprises = false);
void add_weigh_loss(Tape& tape, const Batch& batch, const Tensor& facts, const LossSink& sink,
                    bool of_surprises = false);

struct FamilyShape {
  int classes, slots;
};

// What sampling needs to know of a task. The pointers are on the device.
struct Sampling {
  std::span<const FamilyShape> families;
  int words;
  const int* input_row;  // per atom: its row among all families' rows
  int groups;
  const Member* members;
  const int* labels;
  int most_rows = INT32_MAX;  // of the circuits that are sampled
};

// Draws worlds from each family's scores, and runs the circuits in them.
RunWorlds sample_worlds(Tape& tape, const Batch& batch, const Sampling& sampling,
                        std::span<const Tensor> scores, std::uint32_t key, const int* wanted = nullptr);
// The second half of that, for worlds that are on the device already.
RunWorlds run_worlds(Tape& tape, const Batch& batch, const Sampling& sampling, const Word* worlds,
                     const int* wanted = nullptr);
// See WorldShares. These counts have no gradient.
Tensor world_shares(Tape& tape, const RunWorlds& run);
// See WorldLoss. `scores` are those that the worlds were drawn from.
void add_world_loss(Tape& tape, const RunWorlds& run, const Sampling& sampling,
                    std::span<const Tensor> scores, const LossSink& sink);
// See kernels/ops/rescue.hpp. It goes with that loss.
void add_rescue(Tape& tape, const RunWorlds& first, const Sampling& sampling, std::span<const Tensor> scores,
                std::uint32_t key, float scale);

}  // namespace ndprop
