#pragma once
// The training run that `ndprop train` and `ndprop-mnist` share.
#include <optional>

#include "datasets/examples.hpp"
#include "engine/perception/perceiver.hpp"
#include "frontends/cli/overrides.hpp"
#include "frontends/readers/read.hpp"

namespace ndprop {

struct PerceptionFlags : Overrides {
  std::string out{}, report{};
  std::vector<std::string> init{};
  int shift = -1;
  bool resume = false, profile = false;

  PerceptionFlags(const char* preset_name) : Overrides{preset_name} {}
  void declare(Options& options);
};

struct LabelledTable {
  Table table;
  std::vector<ImageSource> sources;  // by network
};

struct PerceptionJob {
  const ReadProgram& program;
  const Wiring& wiring;
  LabelledTable train;
  std::optional<LabelledTable> test;
  bool balanced = true;  // see FuzzySettings
  int tuned_batch = 64;
};

// Trains, saves, tests and prints the results.
void run_perception(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                    const Peers& peers = {});

}  // namespace ndprop
