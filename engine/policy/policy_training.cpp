#include "engine/policy/policy_training.hpp"

#include <cmath>

#include "engine/io/files.hpp"
#include "engine/random.hpp"
#include "engine/search/search.hpp"

namespace ndprop {

namespace {

constexpr std::uint32_t kValidationKey = 1;
constexpr double kPerMillion = 1e4;  // a percentage, stored as an integer

Objective policy_objective(const NdpropSettings& ndprop, const PolicyRecipe& recipe, const PolicyData& data) {
  const std::size_t size = programs_in_epoch(data.size(), recipe.epoch_size);
  // Each run has its own loss, and no gradient passes between them. All lanes of a run start from the
  // last one's chosen lane. As only the best lane is scored, the policy learns to make its lanes differ.
  const auto bind = [&ndprop, &recipe, &data](const ParameterView& parameters) -> Forward {
    return [&ndprop, &recipe, &data, gru = GruParameters::named(parameters, "")](const Shard& shard) {
      Start start{.batch = shard.batch, .key = shard.key, .warming = recipe.attempt.warming};
      const int runs = start.warming.is_on() ? recipe.runs : 1;
      for (int run = 0; run < runs; ++run) {
        const Tensor p = run_ndprop(shard.tape, gru, ndprop, start);
        shard.tape.record(ClosestModelLoss{.batch = shard.batch,
                                           .lists = data.lists.data(),
                                           .models = data.models.data(),
                                           .degree = p.data,
                                           .loss = shard.loss.values,
                                           .grad = p.grad});
        start.last_membership = p;
        start.key = subkey(shard.key, run + 1);
      }
    };
  };
  const auto go_round = [size, all = data.size()](int epoch, std::vector<int>& programs) {
    for (int& program : programs) program = static_cast<int>((epoch * size + program) % all);
  };
  // With many lanes a few programs are work enough for a shard, and more threads get one.
  constexpr int kManyLanes = 16, kFewPrograms = 4;
  return {.layout = {data.plans, data.plan_of},
          .epoch_size = size,
          .bind = bind,
          .shard_unit = ndprop.lanes >= kManyLanes ? kFewPrograms : Shards::kDefaultUnit,
          .arrange = go_round};
}

// The validation settings are among them, since they decide which policy is kept.
RunSettings settings_of(const PolicyRecipe& recipe, const PolicyData& data, const PolicyRun& run) {
  RunSettings settings(recipe.ndprop, recipe.schedule, data.fingerprint);
  settings.set("labels", recipe.most_models);
  settings.set("epoch_size", programs_in_epoch(data.size(), recipe.epoch_size));
  settings.set("restart", recipe.attempt.restart);
  settings.set("warmth", recipe.attempt.warming.falsity);
  settings.set("any_lane", recipe.attempt.any_lane);
  settings.set("validate_every", run.validate_every);
  Fingerprint validation;
  if (run.validation)
    for (const Instance& instance : run.validation->instances) validation.add(instance.program);
  settings.set("validation", validation.value());
  return settings;
}

}  // namespace

int PolicyRun::epochs_between(int epochs) const {
  constexpr int kDefaultValidations = 20;
  return validate_every > 0 ? validate_every : std::max(1, epochs / kDefaultValidations);
}

bool PolicyHistory::add(const EpochReport& report, double solved, TensorFile policy, const PolicyRun& run) {
  points.push_back(
      {.epoch = report.epoch, .loss = report.loss, .solved = std::round(solved * kPerMillion) / kPerMillion});
  if (run.on_validation) run.on_validation(points.back());
  if (points.back().solved < best.solved) return false;
  best = points.back();
  best_policy = std::move(policy);
  return true;
}

TensorFile PolicyHistory::with_best(TensorFile checkpoint) const {
  for (const auto& [name, tensor] : best_policy.tensors) checkpoint.tensors["best." + name] = tensor;
  checkpoint.metadata["best_epoch"] = concat(best.epoch);
  checkpoint.metadata["best_solved_ppm"] = concat(std::llround(best.solved * kPerMillion));
  return checkpoint;
}

void PolicyHistory::restore_best(const TensorFile& checkpoint) {
  for (auto& [name, tensor] : best_policy.tensors)
    tensor.values = stored_values(checkpoint, "best." + name, tensor.shape);
  best.epoch = static_cast<int>(stored_integer(checkpoint, "best_epoch", 0, INT32_MAX));
  best.solved =
      static_cast<double>(stored_integer(checkpoint, "best_solved_ppm", 0, 1'000'000)) / kPerMillion;
}

void PolicyRecipe::keep_preset_of(const TensorFile& checkpoint) {
  expect_kind(checkpoint, "policy");
  const NdpropSettings stored = stored_ndprop_settings(checkpoint);
  ndprop.iterations = stored.iterations;
  ndprop.lanes = stored.lanes;
  ndprop.sweeps = stored.sweeps;
  attempt.restart = static_cast<int>(stored_integer(checkpoint, "restart", 0, 1 << 20));
  attempt.warming = stored_warming(checkpoint);
}

PolicyRecipe PolicyRecipe::tuned() {
  PolicyRecipe recipe;
  recipe.ndprop.lanes = 1;  // with more, small programs are solved by luck, and teach little
  recipe.ndprop.iterations = 4;
  recipe.ndprop.sweeps = 30;  // a loop that is cut short looks unsupported; the passes end when it settles
  recipe.runs = 4;
  recipe.attempt = {
      .restart = recipe.ndprop.iterations, .any_lane = true, .warming = {.falsity = 0.65F, .hints = true}};
  recipe.schedule.rate = 1e-2F;
  recipe.schedule.one_cycle = true;
  return recipe;
}

PolicyData::PolicyData(Device& device, const std::vector<const Program*>& programs,
                       const PolicyRecipe& recipe)
    : plans(device, label(device, programs, recipe)), plan_of(first_integers(size())) {}

std::vector<Plan> PolicyData::label(Device& device, const std::vector<const Program*>& programs,
                                    const PolicyRecipe& recipe) {
  std::vector<Plan> compiled;
  std::vector<ModelList> host_lists;
  Model bytes;
  Fingerprint digest;
  for (const Program* program : programs) {
    PureProgram open = purify(Residual(normalize(*program)).rules);
    if (open.rules.atoms == 0) continue;
    Plan plan = compile(open.rules, sharing_for(recipe.ndprop.logic));
    if (recipe.most_models > 0) {
      if (open.violation != kNoAtom) open.rules.assumptions = {negative(open.violation)};
      const std::vector<Model> found = enumerate(open.rules, recipe.most_models);
      if (found.empty()) continue;
      host_lists.push_back({std::ssize(bytes), static_cast<int>(found.size())});
      for (const Model& model : found) bytes.insert(bytes.end(), model.begin(), model.end());
    }
    digest.add(open.rules);
    compiled.push_back(std::move(plan));
  }
  if (compiled.empty())
    fail("there is nothing to learn from: each program has no stable model, or needs no decision");
  if (recipe.most_models > 0) lists = Buffer<ModelList>(device, host_lists);
  models = Buffer<std::uint8_t>(device, bytes);
  fingerprint = digest.value();
  return compiled;
}

PolicyHistory train_policy(Policy& policy, const PolicyRecipe& recipe, const PolicyData& data,
                           const PolicyRun& run) {
  PolicyHistory history;
  history.best_policy = policy.store();
  const bool saves = run.validation && !run.out.empty() && run.peers.leads();
  Checkpointing checkpointing{.path = saves ? checkpoint_path(run.out) : "",
                              .settings = settings_of(recipe, data, run),
                              .contents = [&] { return history.with_best(policy.store()); },
                              .every = run.epochs_between(recipe.schedule.epochs),
                              .resume_from = run.resume_from};
  if (run.resume_from) {
    expect_kind(*run.resume_from, "policy");
    checkpointing.settings.expect_same_as(*run.resume_from);
    history.restore_best(*run.resume_from);
  }

  TrainingCallbacks callbacks = run.callbacks;
  callbacks.on_epoch = [&](const EpochReport& report) {
    if (run.callbacks.on_epoch) run.callbacks.on_epoch(report);
    if (!run.validation || !checkpointing.is_due(report.epoch, report.epochs)) return;
    const double solved = solved_percent(policy.solve(*run.validation, recipe.attempt, kValidationKey));
    if (history.add(report, solved, policy.store(), run) && saves)
      write_file(run.out, history.best_policy.serialize());
  };
  history.seconds = train(policy.parameters, policy_objective(policy.ndprop, recipe, data), recipe.schedule,
                          callbacks, checkpointing, run.peers)
                        .seconds;
  if (saves) write_file(run.out, history.best_policy.serialize());
  return history;
}

}  // namespace ndprop
