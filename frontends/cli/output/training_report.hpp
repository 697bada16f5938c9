#pragma once
// What `ndprop train` and `ndprop-mnist` print, and the files of their --report: a model's metrics by epoch,
// its learning curve and its confusion matrices.
#include "frontends/cli/flags/workflow_flags.hpp"

namespace ndprop {

void train_and_report(TrainingJob job, ModelFlags flags, const Machine& machine, const Caller& caller);

}  // namespace ndprop
