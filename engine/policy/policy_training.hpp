#pragma once
// Learning a policy from programs.
#include "engine/policy/policy.hpp"
#include "engine/training/trainer.hpp"

namespace ndprop {

struct PolicyRecipe {
  NdpropSettings ndprop{};
  Attempt attempt{};
  Schedule schedule{.epochs = 1000};
  int runs = 1;          // of a program in a training step, if each can warm the next
  int most_models = 64;  // labels kept for each program; 0: the label-free loss

  std::size_t epoch_size = 0;  // programs in an epoch, going round them all; 0: all at once

  static PolicyRecipe tuned();
  // Releases differ in some parts of the tuned preset, and a run must end as it began.
  void keep_preset_of(const TensorFile& checkpoint);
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
  std::vector<int> plan_of;  // the identity

 private:
  std::vector<Plan> label(Device& device, const std::vector<const Program*>& programs,
                          const PolicyRecipe& recipe);
};

struct Validation {
  int epoch;
  double loss;
  double solved;  // percent of the validation programs
};

struct PolicyRun {
  InstanceSet* validation = nullptr;  // without it, nothing is validated or written
  int validate_every = 0;             // epochs, and between checkpoints too; 0: a twentieth of all
  std::string out{};                  // where the best policy goes, with a checkpoint beside it
  const TensorFile* resume_from = nullptr;
  TrainingCallbacks callbacks{};
  std::function<void(const Validation&)> on_validation{};
  Peers peers{};

  int epochs_between(int epochs) const;  // validations
};

inline std::size_t programs_in_epoch(std::size_t all, std::size_t wanted) {
  return wanted == 0 ? all : std::min(wanted, all);
}

struct PolicyHistory {
  std::vector<Validation> points;
  double seconds = 0;  // in training steps
  Validation best{.epoch = 0, .loss = 0, .solved = -1};
  TensorFile best_policy{};

  // Takes down a validation, and tells the run of it. Returns whether its policy is now the best.
  bool add(const EpochReport& report, double solved, TensorFile policy, const PolicyRun& run);
  // The best policy so far travels in the checkpoint, so the two files need not be written at once.
  TensorFile with_best(TensorFile checkpoint) const;
  void restore_best(const TensorFile& checkpoint);
};

// Leaves `policy` as its last epoch made it.
PolicyHistory train_policy(Policy& policy, const PolicyRecipe& recipe, const PolicyData& data,
                           const PolicyRun& run = {});

}  // namespace ndprop
