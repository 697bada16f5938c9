#pragma once
// --network and --init: which networks a run trains, and from which weights.
#include "engine/perception/model_training.hpp"
#include "frontends/workflows/examples_table.hpp"

namespace ndprop {

struct NetworkOptions {
  std::vector<std::string> designs{}, init{};

  // Refuses what can be refused before any data is read.
  void check() const;

  std::vector<FirstWeights> read_first_weights(const std::vector<NetworkSpec>& networks,
                                               const Limits& limits) const;
  // Each network comes from the checkpoint, or else from --network, or from --init, or from the data.
  void choose(BoundTable& bound, const TensorFile* checkpoint, const std::vector<FirstWeights>& first_weights,
              const Limits& limits) const;
};

// Adds the policy of a file that has one to fit, and returns a warning for each file with tensors left over.
std::vector<std::string> match_first_weights(std::vector<FirstWeights>& first_weights,
                                             const Parameters& parameters);

}  // namespace ndprop
