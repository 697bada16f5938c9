#include "engine/perception/model_training.hpp"

#include "engine/io/files.hpp"

namespace ndprop {
namespace {

std::uint64_t data_digest(const Dataset& data) {
  Fingerprint digest;
  digest.add(data.task.rules);
  digest.add(data.examples.labels);
  digest.add(data.examples.setting);
  for (const std::vector<Atom>& setting : data.examples.settings) digest.add(setting);
  for (const NetworkInput& input : data.examples.inputs) {
    digest.add(input.items);
    digest.add(input.features);
    if (input.pixels) digest.add(*input.pixels);
  }
  return digest.value();
}

RunSettings settings_of(const Recipe& recipe, const Dataset& data) {
  RunSettings settings(recipe.fuzzy.ndprop, recipe.schedule, data_digest(data));
  settings.set("shift", recipe.shift);
  settings.set("likelihood", recipe.fuzzy.likelihood);
  return settings;
}

std::string metrics_row(const EpochReport& report, const Scores& scores) {
  const auto cell = [](std::optional<double> value) { return value ? fixed(*value) : ""; };
  return concat(report.epoch, ',', report.loss, ',', fixed(report.seconds, 3), ',', cell(scores.recognition),
                ',', cell(scores.inference), '\n');
}

}  // namespace

ModelHistory train_model(Perceiver& perceiver, const Dataset& data, const ModelRun& run) {
  ModelHistory history;
  Checkpointing checkpointing{.resume_from = run.resume_from};
  if (run.resume_from) {
    expect_kind(*run.resume_from, "model");
    history.metrics = stored_text(*run.resume_from, "metrics");
  }
  if (!run.out.empty()) {
    checkpointing.path = checkpoint_path(run.out);
    checkpointing.settings = settings_of(perceiver.recipe(), data);
    checkpointing.contents = [&] {
      TensorFile file = store_model(perceiver, run.description);
      file.metadata["metrics"] = history.metrics;
      return file;
    };
  }
  TrainingCallbacks callbacks = run.callbacks;
  callbacks.on_epoch = [&](const EpochReport& report) {
    history.metrics += metrics_row(report, run.watched ? score_model(perceiver, *run.watched) : Scores{});
    if (run.callbacks.on_epoch) run.callbacks.on_epoch(report);
  };
  history.seconds = train(perceiver.parameters(), perceiver.objective(data), perceiver.recipe().schedule,
                          callbacks, checkpointing, run.peers)
                        .seconds;
  if (!run.out.empty() && run.peers.leads())
    write_file(run.out, store_model(perceiver, run.description).serialize());
  return history;
}

}  // namespace ndprop
