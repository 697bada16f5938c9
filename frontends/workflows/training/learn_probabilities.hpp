#pragma once
// Training where the table has no input for a network, and the program has probabilities to learn.
#include "frontends/workflows/training/train.hpp"

namespace ndprop {

// An epoch is one step of expectation-maximisation. By default they go on until the likelihood is at rest.
TrainedModel learn_probabilities(Device& device, const TrainingJob& job, const ModelOptions& options,
                                 const Caller& caller);

}  // namespace ndprop
