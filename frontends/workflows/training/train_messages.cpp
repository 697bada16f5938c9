#include "frontends/workflows/training/train_messages.hpp"

namespace ndprop {

MessageJob::MessageJob(const PolicyOptions& options, const Caller& caller)
    : options_(options), caller_(caller), checkpoint_(options.checkpoint_to_resume(caller.limits())) {
  if (options.peers.count > 1)
    fail("--preset messages trains in one process; start it without mpirun or srun");
  if (options.ndprop.lanes >= 0) recipe_.lanes = options.ndprop.lanes;
  if (options.ndprop.iterations >= 0) recipe_.iterations = options.ndprop.iterations;
  if (recipe_.lanes % 2 != 0)
    fail("--lanes must be even, as --preset messages tries opposite changes in pairs");
  if (recipe_.iterations == 0) fail("a policy needs at least one iteration");
  Schedule schedule{.batch = recipe_.batch, .rate = recipe_.rate};
  options.apply(schedule, checkpoint_);
  recipe_.batch = schedule.batch;
  recipe_.rate = schedule.rate;
  recipe_.seed = schedule.seed;
  recipe_.epoch_size = options.epoch_size;
  options.check_out();
  caller.unused({"--loss", "--max-models"}, "--preset messages needs no labels");
  caller.unused({"--logic", "--hidden", "--sweeps", "--restart", "--warmth"},
                "it is for a recurrent policy, and not for --preset messages");
  caller.no_pictures();
}

PolicyHistory MessageJob::run(Device& device, MessagePolicy& policy,
                              const std::vector<const Program*>& programs,
                              const std::vector<const Program*>& held_out) const {
  constexpr std::size_t kUsualTries = 3000;
  EvolutionRecipe recipe = recipe_;
  const std::size_t in_epoch =
      std::max<std::size_t>(programs_in_epoch(programs.size(), recipe.epoch_size), 1);
  recipe.epochs =
      options_.epochs >= 0 ? options_.epochs : static_cast<int>((kUsualTries + in_epoch - 1) / in_epoch);
  caller_.unused_if(recipe.epoch_size > programs.size(), {"--epoch-size"},
                    concat("there are only ", programs.size(), " programs"));
  const PolicyHistory history = train_for_caller(
      options_, caller_, checkpoint_, recipe.epochs,
      [&](const PolicyRun& run) { return evolve_policy(device, policy, recipe, programs, held_out, run); });
  if (!history.points.empty() && history.best.solved == 0)
    caller_.log.warn(
        "the policy solves no validation program; add smaller or easier programs, or train with more "
        "--iterations");
  return history;
}

}  // namespace ndprop
