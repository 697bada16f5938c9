#pragma once
// --network and --init: which networks a run trains, and from which weights.
#include "datasets/examples/examples.hpp"
#include "engine/perception/model_training.hpp"
#include "frontends/cli/flags/options.hpp"

namespace ndprop {

struct NetworkFlags {
  std::vector<std::string> designs{}, init{};

  void declare(Options& options);
  // Refuses what can be refused before any data is read.
  void check() const;

  std::vector<FirstWeights> read_first_weights(const std::vector<NetworkSpec>& networks,
                                               const Limits& limits) const;
  // Each network comes from the checkpoint, or else from --network, or from --init, or from the data.
  void choose(Wiring& wiring, const Table& table, const std::vector<ImageSource>& sources,
              const TensorFile* checkpoint, const std::vector<FirstWeights>& first_weights,
              const Limits& limits) const;
};

// Adds the policy of a file that has one to fit, and returns a warning for each file with tensors left over.
std::vector<std::string> match_first_weights(std::vector<FirstWeights>& first_weights,
                                             const Parameters& parameters);

// As the console shows it: with a bar for pictures, and notes on standard error.
Examples read_examples_aloud(const Wiring& wiring, const Table& table,
                             const std::vector<ImageSource>& sources, const Machine& machine,
                             bool shown = true);

}  // namespace ndprop
