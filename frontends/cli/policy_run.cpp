#include "frontends/cli/policy_run.hpp"

#include <charconv>
#include <cmath>

#include "engine/io/files.hpp"
#include "frontends/cli/console.hpp"

namespace ndprop {
namespace {

constexpr std::uint32_t kValidationKey = 1;
constexpr double kPerMillion = 1e4;  // a percentage, stored as an integer

// The best policy so far travels in the checkpoint, so the two files need not be written at once.
TensorFile checkpoint_of(const Policy& policy, const PolicyHistory& history, int epochs_done,
                         const std::string& run) {
  TensorFile file = policy.store();
  add_progress(file, policy.parameters, epochs_done, run);
  for (const auto& [name, tensor] : history.best_policy.tensors) file.tensors["best." + name] = tensor;
  file.metadata["best_epoch"] = concat(history.best.epoch);
  file.metadata["best_solved_ppm"] = concat(std::llround(history.best.solved * kPerMillion));
  return file;
}

int resume_from(const TensorFile& file, Policy& policy, PolicyHistory& history, const std::string& run) {
  expect_kind(file, "policy");
  const int done = resume(policy.parameters, file, run);
  history.best_policy = policy.store();
  for (auto& [name, tensor] : history.best_policy.tensors) {
    const auto best = file.tensors.find("best." + name);
    if (best == file.tensors.end()) fail(file.name, ": it has no tensor best.", name);
    tensor = best->second;
  }
  history.best = {static_cast<int>(stored_integer(file, "best_epoch", 0, done)), 0,
                  static_cast<double>(stored_integer(file, "best_solved_ppm", 0, 1'000'000)) / kPerMillion};
  return done;
}

// Releases differ in these parts of the tuned preset, and a run must end as it began.
void keep_preset_of(const TensorFile& checkpoint, PolicyRecipe& recipe) {
  expect_kind(checkpoint, "policy");
  recipe.reasoning.iterations = stored_reasoning(checkpoint).iterations;
  recipe.attempt.restart = static_cast<int>(stored_integer(checkpoint, "restart", 0, 1 << 20));
  const std::string_view run = stored_text(checkpoint, "run"), key = " rate=";
  if (const std::size_t at = run.find(key); at != std::string_view::npos)
    std::from_chars(run.data() + at + key.size(), run.data() + run.size(), recipe.schedule.rate);
}

}  // namespace

void PolicyFlags::declare(Options& options) {
  Overrides::declare(options);
  options.choice("--loss", loss, {"models", "binary"},
                 "Towards the closest stable model, or label-free towards 0 or 1");
  options.integer("--max-models", most_models, 1, 1 << 16, "Stable models kept as labels for each program");
  options.integer("--restart", restart, 0, 10'000,
                  "Iterations after which lanes begin afresh when solving; 0 is never");
  options.integer("--validate-every", validate_every, 0, 10'000'000,
                  "Epochs between validations and checkpoints; 0 is a twentieth of all");
  options.text("--out", out, "Where the best policy goes; OUT.checkpoint is written too");
  options.flag("--resume", resume, "Go on from OUT.checkpoint");
}

PolicyRecipe PolicyFlags::recipe(int seed) const {
  PolicyRecipe recipe = tuned() ? PolicyRecipe::tuned() : PolicyRecipe{};
  if (resume && out.empty()) fail("--resume needs --out, to find the checkpoint");
  if (resume && tuned()) keep_preset_of(TensorFile::read(out + ".checkpoint"), recipe);
  apply(recipe.reasoning, recipe.schedule, seed);
  if (recipe.reasoning.iterations == 0) fail("a policy needs at least one iteration");
  if (restart >= 0) recipe.attempt.restart = restart;
  recipe.most_models = loss == "models" ? most_models : 0;
  if (!out.empty()) check_writable(out);
  return recipe;
}

PolicyHistory fit_policy(Policy& policy, const PolicyRecipe& recipe, const PolicyData& data,
                         InstanceSet& validation, const PolicyFlags& flags, const Peers& peers,
                         std::size_t epoch_size) {
  const int epochs = recipe.schedule.epochs,
            every = flags.validate_every > 0 ? flags.validate_every : std::max(1, epochs / 20);
  const std::string run = concat(describe_run(recipe.reasoning, recipe.schedule, data.fingerprint),
                                 " labels=", recipe.most_models);
  const std::string checkpoint = flags.out + ".checkpoint";
  const bool saves = peers.rank == 0 && !flags.out.empty();
  PolicyHistory history;
  history.best_policy = policy.store();
  const int first = flags.resume ? resume_from(TensorFile::read(checkpoint), policy, history, run) : 0;
  const auto programs = static_cast<double>(epoch_size > 0 ? std::min(epoch_size, data.size()) : data.size());
  ProgressBar bar((epochs - first) * programs, "programs");
  for (int done = first + 1; done <= epochs; ++done) {
    const Stopwatch watch;
    const double loss = train_epoch(policy, data, recipe.schedule, done - 1, peers, epoch_size);
    history.seconds += watch.seconds();
    if (peers.rank > 0) continue;
    bar.update((done - first) * programs, concat("epoch ", done, '/', epochs));
    if (done % every != 0 && done < epochs) continue;
    const double solved =
        std::round(solved_percent(policy.solve(validation, recipe.attempt, kValidationKey)) * kPerMillion) /
        kPerMillion;
    history.points.push_back({done, loss, solved});
    bar.line(concat("epoch ", done, '/', epochs, ": loss ", fixed(loss, 4), ", ", fixed(solved, 1),
                    "% of validation programs solved, ", fixed(history.seconds / (done - first), 3),
                    " s an epoch"));
    if (solved >= history.best.solved) {
      history.best = history.points.back();
      history.best_policy = policy.store();
    }
    if (!saves) continue;
    write_file(checkpoint, checkpoint_of(policy, history, done, run).serialize());
    write_file(flags.out, history.best_policy.serialize());
  }
  if (saves) write_file(flags.out, history.best_policy.serialize());
  return history;
}

}  // namespace ndprop
