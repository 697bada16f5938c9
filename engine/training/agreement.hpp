#pragma once
// Processes that sum gradients must be training the same thing. If not, the sums are nonsense, or are
// over arrays of different lengths.
#include "engine/training/checkpoint.hpp"

namespace ndprop {

// Throws in every process unless all have the same data, settings, weights and epoch to start from.
void expect_peers_to_agree(const Peers& peers, const RunSettings& settings, const Parameters& parameters,
                           int first_epoch, int epochs);

}  // namespace ndprop
