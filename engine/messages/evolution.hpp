#pragma once
// Learning a message policy from programs, with no labels.
#include "engine/messages/message_solver.hpp"
#include "engine/policy/policy_training.hpp"

namespace ndprop {

struct EvolutionRecipe {
  int lanes = 16;        // variants of the policy that are tried on a program; even
  int iterations = 300;  // that each gets
  int epochs = 1, batch = 16;
  std::size_t epoch_size = 0;  // programs in an epoch, going round them all; 0: all
  float rate = 0.08F;          // for each program
  std::uint32_t seed = 0;
};

// As train_policy does, but `run` holds no validation programs and no peers. An epoch's loss is the share of
// lanes that found no model. Validation has the usual lanes, and the recipe's iterations.
PolicyHistory evolve_policy(Device& device, MessagePolicy& policy, const EvolutionRecipe& recipe,
                            const std::vector<const Program*>& programs,
                            const std::vector<const Program*>& held_out, const PolicyRun& run);

}  // namespace ndprop
