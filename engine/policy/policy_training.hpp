#pragma once
#include "engine/neural/training.hpp"
#include "engine/policy/policy.hpp"

namespace ndprop {

struct PolicyRecipe {
  Reasoning reasoning{};
  Attempt attempt{};
  Schedule schedule{.epochs = 1000};
  int most_models = 64;  // labels kept for each program; 0: the label-free loss

  static PolicyRecipe tuned();
};

// Training programs with their labels, on a device.
class PolicyData {
 public:
  // Labels come from our own search. With labels, programs that have no model are left out.
  PolicyData(Device& device, const std::vector<const Program*>& programs, const PolicyRecipe& recipe);
  std::size_t size() const { return plans.plans().size(); }

  Buffer<ModelList> lists;  // empty without labels
  Buffer<std::uint8_t> models;
  std::uint64_t fingerprint = 0;
  PlanSet plans;

 private:
  std::vector<Plan> label(Device& device, const std::vector<const Program*>& programs,
                          const PolicyRecipe& recipe);
};

// Returns the mean loss. An epoch takes `size` of the programs, going round them all (0: all at once).
double train_epoch(Policy& policy, const PolicyData& data, const Schedule& schedule, int number,
                   const Peers& peers = {}, std::size_t size = 0);

}  // namespace ndprop
