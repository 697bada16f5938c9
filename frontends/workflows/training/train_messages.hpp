#pragma once
// Trains a message policy on programs.
#include "engine/messages/evolution.hpp"
#include "frontends/workflows/training/train_policy.hpp"

namespace ndprop {

// Making one checks the options, and reads the checkpoint.
class MessageJob {
 public:
  MessageJob(const PolicyOptions& options, const Caller& caller);

  // Leaves the policy as its last epoch made it. Without `held_out` programs nothing is validated or written.
  PolicyHistory run(Device& device, MessagePolicy& policy, const std::vector<const Program*>& programs,
                    const std::vector<const Program*>& held_out) const;

 private:
  const PolicyOptions& options_;
  const Caller& caller_;
  std::optional<TensorFile> checkpoint_;
  EvolutionRecipe recipe_;
};

}  // namespace ndprop
