#include "frontends/workflows/training/train_policy.hpp"

#include "frontends/workflows/training/progress.hpp"

namespace ndprop {

PolicyHistory train_for_caller(const PolicyOptions& options, const Caller& caller,
                               const std::optional<TensorFile>& checkpoint, int epochs,
                               const std::function<PolicyHistory(PolicyRun)>& train) {
  const TensorFile* resumed = checkpoint ? &*checkpoint : nullptr;
  double seconds = 0, epochs_made = 0;
  const auto tell_validation = [&](const Validation& point) {
    caller.tell(concat("epoch ", point.epoch, '/', epochs, ": loss ", fixed(point.loss, 4), ", ",
                       fixed(point.solved, 1), "% of validation programs solved, ",
                       fixed(seconds / epochs_made, 3), " s an epoch"));
  };
  return train_with_progress(caller, "programs", options.out, resumed, [&](TrainingCallbacks callbacks) {
    callbacks.on_epoch = [&](const EpochReport& report) {
      seconds += report.seconds;
      ++epochs_made;
    };
    return train({.validate_every = options.validate_every,
                  .out = options.out,
                  .resume_from = resumed,
                  .callbacks = callbacks,
                  .on_validation = tell_validation,
                  .peers = options.peers});
  });
}

PolicyJob::PolicyJob(const PolicyOptions& options, const Caller& caller)
    : options_(options),
      caller_(caller),
      checkpoint_(options.checkpoint_to_resume(caller.limits())),
      recipe_(options.tuned() ? PolicyRecipe::tuned() : PolicyRecipe{}) {
  if (checkpoint_ && options.tuned()) recipe_.keep_preset_of(*checkpoint_);
  options.ndprop.apply(recipe_.ndprop);
  options.apply(recipe_.schedule, checkpoint_);
  if (recipe_.ndprop.iterations == 0) fail("a policy needs at least one iteration");
  if (options.restart >= 0) recipe_.attempt.restart = options.restart;
  Warming& warming = recipe_.attempt.warming;
  if (options.warmth >= 0) warming.falsity = static_cast<float>(options.warmth) / 100;
  // A small state has no room for hints.
  warming.hints = warming.hints && warming.is_on() && recipe_.ndprop.hidden >= 2 * Warming::kHints;
  recipe_.most_models = options.loss == "models" ? options.most_models : 0;
  recipe_.epoch_size = options.epoch_size;
  options.check_out();
  caller.unused_if(options.loss != "models", {"--max-models"}, "--loss binary needs no models");
  caller.no_pictures();
}

Attempt PolicyJob::attempt_for(const Policy& stored) const {
  constexpr int kColdRestart = 17;  // three runs in 50 iterations
  Attempt attempt = recipe_.attempt;
  if (options_.tuned() && options_.restart < 0)
    attempt.restart = stored.attempt.warming.is_on() ? stored.attempt.restart : kColdRestart;
  if (options_.warmth < 0) attempt.warming.falsity = stored.attempt.warming.falsity;
  attempt.warming.hints = stored.attempt.warming.hints;
  return attempt;
}

PolicyHistory PolicyJob::run(Policy& policy, const std::vector<const Program*>& programs,
                             const std::vector<const Program*>& held_out) const {
  Device& device = policy.tape.device();
  const auto phase = caller_.begin("solving the programs, to train and judge by");
  const PolicyData data(device, programs, recipe_);
  if (data.size() < programs.size())
    caller_.log.note(concat(programs.size() - data.size(),
                            " programs are left out: they have no stable model, or need no decision"));
  caller_.unused_if(recipe_.epoch_size > data.size(), {"--epoch-size"},
                    concat("there are only ", data.size(), " programs"));
  std::optional<InstanceSet> validation;
  if (!held_out.empty()) validation.emplace(device, held_out, recipe_.ndprop.logic);
  const PolicyHistory history =
      train_for_caller(options_, caller_, checkpoint_, recipe_.schedule.epochs, [&](PolicyRun run) {
        run.validation = validation ? &*validation : nullptr;
        return train_policy(policy, recipe_, data, run);
      });
  if (!history.points.empty() && options_.peers.leads()) warn_if_spoilt(*validation, history);
  return history;
}

// A short training can end where the policy has learnt only that most atoms are false.
void PolicyJob::warn_if_spoilt(InstanceSet& validation, const PolicyHistory& history) const {
  constexpr double kPointsOfChance = 10;
  const double before =
      solved_percent(untrained(validation.plans.device()).solve(validation, recipe_.attempt, 0));
  if (before > history.best.solved + kPointsOfChance)
    caller_.log.warn(concat("an untrained policy solves more of the validation programs, ", fixed(before, 1),
                            "%; train for more epochs, or add smaller programs"));
}

}  // namespace ndprop
