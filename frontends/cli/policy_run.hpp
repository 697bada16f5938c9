#pragma once
// The training loop that `ndprop train-policy` and `ndprop-random-programs` share.
#include "engine/policy/policy_training.hpp"
#include "frontends/cli/overrides.hpp"

namespace ndprop {

struct PolicyFlags : Overrides {
  std::string loss = "models", out{};
  int most_models = 64, validate_every = 0, restart = -1;
  bool resume = false;

  PolicyFlags(const char* preset_name) : Overrides{preset_name} {}
  void declare(Options& options);
  PolicyRecipe recipe(int seed) const;
};

struct PolicyHistory {
  struct Point {
    int epoch;
    double loss, solved;  // solved: percent of the validation programs
  };
  std::vector<Point> points;
  double seconds = 0;  // in training steps
  Point best{0, 0, -1};
  TensorFile best_policy{};
};

// Leaves `policy` as its last epoch made it. With flags.out, that file holds the best policy on
// validation data, and a checkpoint stands beside it. `epoch_size` is as for train_epoch.
PolicyHistory fit_policy(Policy& policy, const PolicyRecipe& recipe, const PolicyData& data,
                         InstanceSet& validation, const PolicyFlags& flags, const Peers& peers = {},
                         std::size_t epoch_size = 0);

}  // namespace ndprop
