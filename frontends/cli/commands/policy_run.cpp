#include "frontends/cli/commands/policy_run.hpp"

#include "frontends/cli/output/training_display.hpp"

namespace ndprop {

void PolicyFlags::declare(Options& options) {
  Overrides::declare(options);
  options.choice("--loss", loss, {"models", "binary"},
                 "Towards the closest stable model, or label-free towards 0 or 1");
  options.integer("--max-models", most_models, 1, 1 << 16, "Stable models kept as labels for each program");
  options.integer("--restart", restart, 0, 10'000,
                  "Iterations after which lanes begin again when solving; 0 is never");
  options.integer(
      "--warmth", warmth, 0, 100,
      "Percent of falsity that a restart gives to the atoms that were rightly false; 0 is a cold start");
  options.integer("--validate-every", validate_every, 0, 10'000'000,
                  "Epochs between validations and checkpoints; 0 is a twentieth of all");
  options.text("--out", out, "Where the best policy goes; OUT.checkpoint is written too");
  options.flag("--resume", resume, "Go on from OUT.checkpoint");
}

PolicyJob::PolicyJob(const PolicyFlags& flags, const Machine& machine, const GivenFlags& given,
                     std::size_t epoch_size)
    : flags_(flags),
      checkpoint_(checkpoint_to_resume(flags.resume, flags.out, machine.limits)),
      recipe_(flags.tuned() ? PolicyRecipe::tuned() : PolicyRecipe{}) {
  if (checkpoint_ && flags.tuned()) recipe_.keep_preset_of(*checkpoint_);
  flags.apply(recipe_.ndprop);
  flags.apply(recipe_.schedule, machine.seed, checkpoint_);
  if (recipe_.ndprop.iterations == 0) fail("a policy needs at least one iteration");
  if (flags.restart >= 0) recipe_.attempt.restart = flags.restart;
  Warming& warming = recipe_.attempt.warming;
  if (flags.warmth >= 0) warming.falsity = static_cast<float>(flags.warmth) / 100;
  // A small state has no room for hints.
  warming.hints = warming.hints && warming.is_on() && recipe_.ndprop.hidden >= 2 * Warming::kHints;
  recipe_.most_models = flags.loss == "models" ? flags.most_models : 0;
  recipe_.epoch_size = epoch_size;
  check_outputs(flags.out, "", {});
  given.unused_if(flags.loss != "models", {"--max-models"}, "--loss binary needs no models");
  no_pictures(given);
}

Attempt PolicyJob::attempt_for(const Policy& stored) const {
  constexpr int kColdRestart = 17;  // three runs in 50 iterations
  Attempt attempt = recipe_.attempt;
  if (flags_.tuned() && flags_.restart < 0)
    attempt.restart = stored.attempt.warming.is_on() ? stored.attempt.restart : kColdRestart;
  if (flags_.warmth < 0) attempt.warming.falsity = stored.attempt.warming.falsity;
  attempt.warming.hints = stored.attempt.warming.hints;
  return attempt;
}

PolicyHistory PolicyJob::run(Policy& policy, const PolicyData& data, InstanceSet& validation,
                             const Peers& peers) const {
  const TensorFile* resumed = checkpoint_ ? &*checkpoint_ : nullptr;
  TrainingDisplay display("programs", flags_.out, resumed);
  double seconds = 0, epochs = 0;
  const auto show_validation = [&](const Validation& point) {
    display.bar().line(concat("epoch ", point.epoch, '/', recipe_.schedule.epochs, ": loss ",
                              fixed(point.loss, 4), ", ", fixed(point.solved, 1),
                              "% of validation programs solved, ", fixed(seconds / epochs, 3),
                              " s an epoch"));
  };
  return display.run([&](TrainingCallbacks callbacks) {
    callbacks.on_epoch = [&](const EpochReport& report) {
      seconds += report.seconds;
      ++epochs;
    };
    return train_policy(policy, recipe_, data,
                        {.validation = &validation,
                         .validate_every = flags_.validate_every,
                         .out = flags_.out,
                         .resume_from = resumed,
                         .callbacks = callbacks,
                         .on_validation = show_validation,
                         .peers = peers});
  });
}

}  // namespace ndprop
