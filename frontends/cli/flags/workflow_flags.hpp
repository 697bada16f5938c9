#pragma once
// The flags for the workflows' options, where several commands share them.
#include "frontends/cli/flags/options.hpp"
#include "frontends/workflows/training/train.hpp"
#include "frontends/workflows/training/train_policy.hpp"

namespace ndprop {

void declare_budget(Options& flags, ReasoningOptions& options);
void declare_reasoning(Options& flags, ReasoningOptions& options, const std::vector<std::string>& kinds);
void declare_training(Options& flags, TrainingOptions& options, bool& json);
void declare_policy(Options& flags, PolicyOptions& options, bool& json);

// Of `ndprop train` and `ndprop-mnist`.
struct ModelFlags : ModelOptions {
  std::string report{};
  bool json = false, profile = false;

  void declare(Options& flags);
  // Refuses what can be refused before any data is read.
  void check() const;
};

// Makes the folder of --report, if there is one, and refuses now the files that could not be written there.
void check_report(const std::string& folder, std::initializer_list<const char*> files);

}  // namespace ndprop
