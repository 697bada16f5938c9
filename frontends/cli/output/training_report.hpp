#pragma once
// What `ndprop train` and `ndprop-mnist` print, and the files of their --report: a model's metrics by epoch,
// its learning curve and its confusion matrices.
#include "frontends/cli/flags/workflow_flags.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {

TrainedModel train_and_report(TrainingJob job, ModelFlags flags, const Machine& machine,
                              const Caller& caller);

// How many examples took each kind of reasoning.
Json counts_json(const std::map<Reasoning, int>& counts);

}  // namespace ndprop
