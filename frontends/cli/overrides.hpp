#pragma once
#include "engine/neural/ndprop.hpp"
#include "engine/neural/training.hpp"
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
    options.choice("--logic", logic, {"godel", "product", "lukasiewicz", "sum-product"}, "Fuzzy logic");
    options.integer("--epochs", epochs, 0, 10'000'000, "Passes over the examples");
    options.integer("--batch", batch, 1, 1 << 16, "Examples in a step");
    options.real("--rate", rate, 0, 1e30, "Learning rate; its peak, in the tuned preset");
    options.integer("--lanes", lanes, 1, 1 << 16, "Logical dimensions in training");
    options.integer("--iterations", iterations, 0, 10'000, "Decisions in training");
    options.integer("--hidden", hidden, 1, kMaxHidden, "Size of the GRU's state");
    options.integer("--sweeps", sweeps, 1, 100'000, "Most passes round a positive loop");
    options.flag("--json", json, "Print the results as one JSON object");
  }

  void apply(Reasoning& reasoning, Schedule& schedule, int seed) const {
    const auto set = [](int& target, int value) { target = value >= 0 ? value : target; };
    if (!logic.empty()) reasoning.logic = logic_named(logic);
    set(reasoning.copies, lanes);
    set(reasoning.iterations, iterations);
    set(reasoning.hidden, hidden);
    set(reasoning.sweeps, sweeps);
    set(schedule.epochs, epochs);
    set(schedule.batch, batch);
    if (rate >= 0) schedule.rate = static_cast<float>(rate);
    schedule.seed = seed;
  }
};

// All that a training's result depends on, for checkpoints. With a constant rate, that leaves out
// the number of epochs, so a run may be resumed for longer.
inline std::string describe_run(const Reasoning& r, const Schedule& s, std::uint64_t data) {
  return concat("data=", data, " logic=", logic_name(r.logic), " hidden=", r.hidden, " lanes=", r.copies,
                " iterations=", r.iterations, " sweeps=", r.sweeps, " batch=", s.batch, " rate=", s.rate,
                " seed=", s.seed, s.one_cycle ? concat(" epochs=", s.epochs) : "");
}

}  // namespace ndprop
