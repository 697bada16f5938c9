#pragma once
// Trains a policy on programs.
#include "engine/policy/policy_training.hpp"
#include "frontends/workflows/caller.hpp"
#include "frontends/workflows/options.hpp"

namespace ndprop {

struct PolicyOptions : TrainingOptions {
  std::string loss = "models";
  int most_models = 64, validate_every = 0, restart = -1;
  int warmth = -1;     // percent
  int epoch_size = 0;  // programs; 0: all
  Peers peers{};

  bool trains_messages() const { return preset == "messages"; }
};

// Returns train(run), for a run as the options describe it, which the caller hears of.
PolicyHistory train_for_caller(const PolicyOptions& options, const Caller& caller,
                               const std::optional<TensorFile>& checkpoint, int epochs,
                               const std::function<PolicyHistory(PolicyRun)>& train);

// The training of a recurrent policy, as its options describe it. Making one checks them, and reads the
// checkpoint.
class PolicyJob {
 public:
  PolicyJob(const PolicyOptions& options, const Caller& caller);
  const PolicyRecipe& recipe() const { return recipe_; }
  Policy untrained(Device& device) const { return {device, recipe_.ndprop, recipe_.attempt, options_.seed}; }

  // How to measure a stored policy: as the preset says, but with the restarts that it was trained for.
  Attempt attempt_for(const Policy& stored) const;

  // Leaves the policy as its last epoch made it. Without `held_out` programs nothing is validated or written.
  PolicyHistory run(Policy& policy, const std::vector<const Program*>& programs,
                    const std::vector<const Program*>& held_out) const;

 private:
  void warn_if_spoilt(InstanceSet& validation, const PolicyHistory& history) const;

  const PolicyOptions& options_;
  const Caller& caller_;
  std::optional<TensorFile> checkpoint_;
  PolicyRecipe recipe_;
};

}  // namespace ndprop
