#pragma once
// The options that several workflows share, and their limits. A negative number leaves the preset's.
#include <optional>

#include "engine/exact/ordered/diagrams.hpp"
#include "engine/io/files.hpp"
#include "engine/training/trainer.hpp"

namespace ndprop {

struct OptionRange {
  const char* flag;
  int low, high;

  int checked(std::int64_t value) const {
    if (value < low || value > high) fail(flag, ": ", value, " is not from ", low, " to ", high);
    return static_cast<int>(value);
  }
};

inline constexpr OptionRange kThreads{"--threads", 0, 1024}, kEpochs{"--epochs", 0, 10'000'000},
    kBatch{"--batch", 1, 1 << 16}, kLanes{"--lanes", 1, 1 << 16}, kIterations{"--iterations", 0, 10'000},
    kHidden{"--hidden", 1, kMaxHidden}, kSamples{"--samples", 1, 1 << 30},
    kMaxNodes{"--max-nodes", 1, Budget::kMostNodes};

struct NdpropOptions {
  std::string logic{};
  int lanes = -1, iterations = -1, hidden = -1, sweeps = -1;

  void apply(NdpropSettings& ndprop) const {
    if (!logic.empty()) ndprop.logic = logic_named(logic);
    if (lanes >= 0) ndprop.lanes = lanes;
    if (iterations >= 0) ndprop.iterations = iterations;
    if (hidden >= 0) ndprop.hidden = hidden;
    if (sweeps >= 0) ndprop.sweeps = sweeps;
  }
};

struct TrainingOptions {
  std::string preset = "tuned";
  NdpropOptions ndprop{};
  int epochs = -1, batch = -1;
  double rate = -1;
  std::uint32_t seed = 0;
  std::string out{};  // where the result goes, with a checkpoint beside it; empty: nowhere
  bool resume = false;

  bool tuned() const { return preset == "tuned"; }

  // A resumed run keeps its rate, unless it is given another.
  void apply(Schedule& schedule, const std::optional<TensorFile>& checkpoint = {}) const {
    if (checkpoint) schedule.rate = RunSettings(*checkpoint).real("rate", schedule.rate);
    if (epochs >= 0) schedule.epochs = epochs;
    if (batch >= 0) schedule.batch = batch;
    if (rate >= 0) schedule.rate = static_cast<float>(rate);
    schedule.seed = seed;
  }

  std::optional<TensorFile> checkpoint_to_resume(const Limits& limits) const {
    if (!resume) return std::nullopt;
    if (out.empty()) fail("--resume needs --out, to find the checkpoint");
    return TensorFile::read(checkpoint_path(out), limits);
  }

  // Before any work is done.
  void check_out() const {
    if (out.empty()) return;
    check_writable(out);
    check_writable(checkpoint_path(out));
  }
};

}  // namespace ndprop
