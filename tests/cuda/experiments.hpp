#pragma once
// The training runs that are tried on a CUDA device, on made-up data of the real shapes.
#include "engine/training/trainer.hpp"

namespace ndprop::test {

struct Experiment {
  std::string name;
  // Trains with `schedule`, on so many examples.
  std::function<void(Device&, int examples, const Schedule& schedule, const TrainingCallbacks&)> run;
};

// The paper's three, with its preset; then Addition with exact reasoning, with sampled worlds, and with
// `cnn`.
std::vector<Experiment> experiments();

}  // namespace ndprop::test
