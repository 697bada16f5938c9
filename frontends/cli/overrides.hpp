#pragma once
// The flags that all training commands share.
#include <optional>

#include "engine/neural/ndprop.hpp"
#include "engine/training/trainer.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/cli/options.hpp"

namespace ndprop {

// A preset's name, and the flags that change parts of it.
struct Overrides {
  std::string preset, logic{};
  int epochs = -1, batch = -1, lanes = -1, iterations = -1, hidden = -1, sweeps = -1;
  double rate = -1;
  bool json = false;

  bool tuned() const { return preset == "tuned"; }

  void declare(Options& options) {
    options.choice("--preset", preset, {"paper", "tuned"}, "The paper's settings, or our best");
    options.choice("--logic", logic, {"godel", "product", "lukasiewicz", "sum-product"},
                   "Fuzzy logic; it implies fuzzy reasoning");
    options.integer("--epochs", epochs, 0, 10'000'000, "Passes over the examples");
    options.integer("--batch", batch, 1, 1 << 16, "Examples in a step");
    options.real("--rate", rate, 0, 1e30, "Learning rate; its peak, in the tuned preset");
    options.integer("--lanes", lanes, 1, 1 << 16, "NDProp's lanes, or logical dimensions, in training");
    options.integer("--iterations", iterations, 0, 10'000, "Decisions in training");
    options.integer("--hidden", hidden, 1, kMaxHidden, "Size of the GRU's state");
    options.integer("--sweeps", sweeps, 1, 100'000, "Most passes round a positive loop");
    options.flag("--json", json, "Print the results as one JSON object");
  }

  void apply(NdpropSettings& ndprop) const {
    if (!logic.empty()) ndprop.logic = logic_named(logic);
    if (lanes >= 0) ndprop.lanes = lanes;
    if (iterations >= 0) ndprop.iterations = iterations;
    if (hidden >= 0) ndprop.hidden = hidden;
    if (sweeps >= 0) ndprop.sweeps = sweeps;
  }

  void apply(Schedule& schedule, int seed) const {
    if (epochs >= 0) schedule.epochs = epochs;
    if (batch >= 0) schedule.batch = batch;
    if (rate >= 0) schedule.rate = static_cast<float>(rate);
    schedule.seed = seed;
  }

  std::vector<std::string> given_ndprop_flags() const {
    std::vector<std::string> given;
    for (const auto& [flag, value] : {std::pair("--lanes", lanes),
                                      {"--iterations", iterations},
                                      {"--hidden", hidden},
                                      {"--sweeps", sweeps}})
      if (value >= 0) given.emplace_back(flag);
    return given;
  }
};

// Callbacks that move a bar, which must outlive them.
inline TrainingCallbacks show_steps_on(ProgressBar& bar) {
  return {.on_step = [&bar](const StepReport& step) {
    bar.update(step.examples, step.remaining, concat("epoch ", step.epoch, '/', step.epochs));
  }};
}

// The checkpoint that --resume asks for, if it does.
inline std::optional<TensorFile> checkpoint_to_resume(bool resume, const std::string& out,
                                                      const Limits& limits) {
  if (!resume) return std::nullopt;
  if (out.empty()) fail("--resume needs --out, to find the checkpoint");
  return TensorFile::read(checkpoint_path(out), limits);
}

}  // namespace ndprop
