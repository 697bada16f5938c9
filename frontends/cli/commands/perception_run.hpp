#pragma once
// The flags and the printing that `ndprop train` and `ndprop-mnist` share.
#include <optional>

#include "datasets/examples/examples.hpp"
#include "engine/perception/perceiver.hpp"
#include "frontends/cli/flags/network_flags.hpp"
#include "frontends/cli/flags/overrides.hpp"
#include "frontends/cli/flags/reasoning_flags.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

struct PerceptionFlags : Overrides {
  ReasoningFlags reasoning{};
  std::string out{}, report{};
  NetworkFlags networks{};
  int shift = -1, warp = -1, starts = 1;
  bool resume = false, profile = false;

  PerceptionFlags(const char* preset_name) : Overrides{preset_name} {}
  void declare(Options& options);
  // Before any data is read.
  void check() const {
    check_outputs(out, report, {"metrics.csv", "curve.svg"});
    networks.check();
  }
};

struct LabelledTable {
  Wiring& wiring;  // the run settles its networks
  Table table;
  std::vector<ImageSource> sources;  // by network
};

struct PerceptionJob {
  const ReadProgram& program;
  LabelledTable train;
  std::optional<LabelledTable> test;
  bool balanced = true;  // see FuzzySettings
  int tuned_batch = 64;
};

// Trains, saves, tests and prints the results.
void run_perception(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                    const GivenFlags& given, const Peers& peers = {});

}  // namespace ndprop
