#include "frontends/cli/output/training_report.hpp"

#include "frontends/cli/output/console.hpp"
#include "frontends/cli/output/svg.hpp"
#include "kernels/profiler.hpp"

namespace ndprop {
namespace {

std::string confusion_path(const std::string& folder, const std::string& network) {
  return concat(folder, "/confusion-", network, ".svg");
}

void write_training_report(const std::string& folder, const Task& task, const ModelHistory& history,
                           const Scores& scores) {
  write_file(folder + "/metrics.csv", history.metrics);
  const Table table = Table::parse(history.metrics, "metrics");
  const auto series = [&](const std::string& name) {
    const std::vector<std::string>& header = table.rows[0].cells;
    const auto column = static_cast<std::size_t>(std::ranges::find(header, name) - header.begin());
    Series own{name, {}};
    for (const Table::Row& row : std::span(table.rows).subspan(1))
      if (column < row.cells.size() && !row.cells[column].empty())
        own.points.emplace_back(std::stod(row.cells[0]), std::stod(row.cells[column]));
    return own;
  };
  std::vector<Chart> charts{{"Training loss", "epoch", "loss", {series("loss")}}};
  if (scores.inference)
    charts.push_back({"Test accuracy", "epoch", "%", {series("recognition"), series("inference")}});
  write_file(folder + "/curve.svg", charts_svg(charts));
  for (const auto& [network, counts] : scores.confusions) {
    const Family& family = task.families[network];
    write_file(confusion_path(folder, family.name), confusion_svg(family.name, family.classes, counts));
  }
}

void print_results(const TrainedModel& model, const Task& task, const ModelFlags& flags, const Device& device,
                   double logic_percent) {
  const ModelHistory& history = model.history;
  Json json{{"device", device.description()},
            {"reasoning", reasoning_name(model.reasoning)},
            {"examples_by_reasoning", counts_json(model.counts)},
            {"remedies", history.remedies.done},
            {"train_seconds", history.seconds}};
  std::string text = concat("trained in ", fixed(history.seconds), " s on ", device.description(), '\n');
  if (flags.starts > 1) {
    json["seed"] = history.seed;
    text += concat("kept seed ", history.seed,
                   ", whose training loss is the lowest: ", fixed(history.loss, 4), '\n');
  }
  if (flags.profile) {
    json["logic_share"] = logic_percent;
    text += concat("logic: ", fixed(logic_percent, 1), "% of the kernels' time\n");
  }
  json["test_seconds"] = model.scores.seconds;
  const auto add_percent = [&](const char* key, const char* words, std::optional<double> value) {
    if (!value) return;
    json[key] = *value;
    text += concat(words, ": ", fixed(*value), "%\n");
  };
  add_percent("recognition", "recognition", model.scores.recognition);
  add_percent("recognition_renamed", "recognition under the best renaming",
              model.diagnosis.renamed_recognition);
  add_percent("inference", "inference", model.scores.inference);
  for (std::size_t i = 0; i < model.learnt.size(); ++i) {
    const LearntProbability& own = task.learnt[i];
    json["probabilities"].push_back(
        {{"head", own.head}, {"place", own.place}, {"probability", model.learnt[i]}});
    text += concat(own.place, ": ", fixed(model.learnt[i], 6), "::", own.head, '\n');
  }
  const auto add_logarithm = [&](const char* key, const char* rows, std::optional<double> value) {
    if (!value) return;
    json[key] = *value;
    text += concat("mean log-likelihood of the ", rows, " rows: ", fixed(*value, 6), '\n');
  };
  add_logarithm("log_likelihood", "training", model.log_likelihood);
  add_logarithm("test_log_likelihood", "test", model.test_log_likelihood);
  json["warnings"] = model.warnings;
  print(flags.json ? json_text(json) : text);
}

}  // namespace

Json counts_json(const std::map<Reasoning, int>& counts) {
  Json json = Json::object();
  for (const auto& [kind, examples] : counts) json[reasoning_name(kind)] = examples;
  return json;
}

TrainedModel train_and_report(TrainingJob job, ModelFlags flags, const Machine& machine,
                              const Caller& caller) {
  flags.scores_each_epoch = !flags.report.empty();
  if (!flags.report.empty())
    for (const NetworkSpec& network : job.train.wiring.networks)
      check_writable(confusion_path(flags.report, network.name));
  const std::unique_ptr<Device> device =
      flags.profile ? std::make_unique<Profiler>(machine.open()) : machine.open();
  double logic_percent = 0;
  if (flags.profile)
    flags.on_trained = [&, &profiler = static_cast<const Profiler&>(*device)] {
      caller.tell(profiler.table());
      logic_percent = profiler.logic_percent();
    };
  flags.seed = machine.seed;
  flags.threads = machine.threads;
  TrainedModel model = train_networks(*device, job, flags, caller);
  if (!flags.peers.leads()) return model;
  if (!flags.report.empty())
    write_training_report(flags.report, job.train.wiring.task, model.history, model.scores);
  print_results(model, job.train.wiring.task, flags, *device, logic_percent);
  return model;
}

}  // namespace ndprop
