#pragma once
// The flags that all training commands share.
#include <optional>

#include "engine/io/files.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/training/trainer.hpp"
#include "frontends/cli/flags/options.hpp"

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

  // A resumed run keeps its rate, unless it is given another.
  void apply(Schedule& schedule, int seed, const std::optional<TensorFile>& checkpoint) const {
    if (checkpoint) schedule.rate = RunSettings(*checkpoint).real("rate", schedule.rate);
    apply(schedule, seed);
  }
};

// The checkpoint that --resume asks for, if it does.
inline std::optional<TensorFile> checkpoint_to_resume(bool resume, const std::string& out,
                                                      const Limits& limits) {
  if (!resume) return std::nullopt;
  if (out.empty()) fail("--resume needs --out, to find the checkpoint");
  return TensorFile::read(checkpoint_path(out), limits);
}

// Before any work is done.
inline void check_outputs(const std::string& out, const std::string& report,
                          std::initializer_list<const char*> report_files) {
  if (!out.empty()) {
    check_writable(out);
    check_writable(checkpoint_path(out));
  }
  if (report.empty()) return;
  make_folder(report);
  for (const char* file : report_files) check_writable(concat(report, '/', file));
}

}  // namespace ndprop
