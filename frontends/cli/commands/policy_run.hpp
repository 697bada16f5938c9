#pragma once
// The flags and progress lines that `ndprop train-policy` and `ndprop-random-programs` share.
#include "engine/policy/policy_training.hpp"
#include "frontends/cli/flags/overrides.hpp"

namespace ndprop {

struct PolicyFlags : Overrides {
  std::string loss = "models", out{};
  int most_models = 64, validate_every = 0, restart = -1;
  int warmth = -1;  // percent
  bool resume = false;

  PolicyFlags(const char* preset_name) : Overrides{preset_name} {}
  void declare(Options& options);
};

// A training as its flags describe it. Making one checks them, and reads the checkpoint.
class PolicyJob {
 public:
  PolicyJob(const PolicyFlags& flags, const Machine& machine, const GivenFlags& given,
            std::size_t epoch_size);
  const PolicyRecipe& recipe() const { return recipe_; }

  // How to measure a stored policy: as the preset says, but with the restarts that it was trained for.
  Attempt attempt_for(const Policy& stored) const;

  // As train_policy, with progress on standard error.
  PolicyHistory run(Policy& policy, const PolicyData& data, InstanceSet& validation,
                    const Peers& peers = {}) const;

 private:
  const PolicyFlags& flags_;
  std::optional<TensorFile> checkpoint_;
  PolicyRecipe recipe_;
};

}  // namespace ndprop
