#include "engine/perception/model_training.hpp"

#include <array>
#include <bit>

#include "engine/io/files.hpp"
#include "engine/task/own_rules.hpp"

namespace ndprop {
namespace {

std::uint64_t data_digest(const Dataset& data, bool with_costs) {
  Fingerprint digest;
  const auto add_costs = [&](const Program& rules) {
    for (const auto& [priority, terms] : rules.minimize)
      for (const auto [literal, weight] : terms) digest.add(std::array<Weight, 3>{priority, literal, weight});
  };
  digest.add(data.task.rules);
  const OwnRules* last = nullptr;
  for (const auto& [fact, own] : data.task.own_rules) {
    if (std::exchange(last, own.get()) == own.get()) continue;
    digest.add(own->task().rules);
    if (with_costs) add_costs(own->task().rules);
  }
  for (const std::vector<Chance>& family : data.task.chances)
    for (const Chance& chance : family)
      for (const Chance::Outcome& outcome : chance.outcomes) digest.add(std::array{outcome.probability});
  digest.add(data.examples.labels);
  digest.add(data.examples.setting);
  for (const std::vector<Atom>& setting : data.examples.settings) digest.add(setting);
  for (const NetworkInput& input : data.examples.inputs) {
    digest.add(input.items);
    digest.add(input.features);
    if (input.pixels) digest.add(input.pixels.span());
  }
  if (with_costs) add_costs(data.task.rules);
  return digest.value();
}

RunSettings settings_of(const Recipe& recipe, const std::vector<NetworkSpec>& networks, const Dataset& data,
                        const ModelRun& run) {
  const ReasonerSettings& reasoning = recipe.reasoning;
  RunSettings settings(reasoning.fuzzy.ndprop, recipe.schedule, data_digest(data, reasoning.optimal));
  settings.set("shift", recipe.shift);
  settings.set("warp", recipe.warp);
  if (recipe.centres) settings.set("centres", true);
  settings.set("likelihood", reasoning.fuzzy.likelihood);
  settings.set("reasoning", reasoning_name(reasoning.kind));
  settings.set("optimal", reasoning.optimal);
  if (reasoning.kind == Reasoning::sampled) settings.set("samples", reasoning.samples);
  if (reasoning.is_mixed) {
    std::vector<Reasoning> kinds;
    for (std::size_t example = 0; example < data.examples.size(); ++example)
      kinds.push_back(data.reasoner->kind_of(example));
    Fingerprint digest;
    digest.add(kinds);
    settings.set("mixture", digest.value());
  }
  settings.set("balanced", reasoning.fuzzy.balanced);
  settings.set("columns", columns_digest(run.description.columns));
  for (const NetworkSpec& network : networks) settings.set("network." + network.name, network.text());
  if (recipe.remedies != Recipe::Remedy::unknown)
    settings.set("remedies", recipe.remedies == Recipe::Remedy::on);
  settings.set("starts", run.starts);
  if (run.starts == 1) return settings;
  settings.set("epochs", recipe.schedule.epochs);
  Fingerprint first_weights;  // later starts begin from them again
  for (const FirstWeights& first : run.first_weights) {
    first_weights.add(first.network);
    for (const auto& [name, tensor] : first.file.tensors) first_weights.add(tensor.values);
  }
  settings.set("init", first_weights.value());
  return settings;
}

std::string metrics_row(const EpochReport& report, const Scores& scores) {
  const auto cell = [](std::optional<double> value) { return value ? fixed(*value) : ""; };
  return concat(report.epoch, ',', report.loss, ',', fixed(report.seconds, 3), ',', cell(scores.recognition),
                ',', cell(scores.inference), '\n');
}

// A line with the number of its FreshStart and its lead, and then one for each thing done.
void store_remedies(const Remedies::Record& record, const char* key, TensorFile& file) {
  std::string& text = file.metadata[key] = concat(static_cast<int>(record.fresh_start), ' ', record.lead);
  for (const std::string& line : record.done) text += '\n' + line;
}

Remedies::Record stored_remedies(const TensorFile& file, const char* key) {
  Remedies::Record record;
  std::istringstream lines(file.metadata.contains(key) ? file.metadata.at(key) : "");
  int fresh_start = 0;
  std::string line;
  std::getline(lines >> fresh_start >> record.lead, line);
  record.fresh_start = static_cast<Remedies::FreshStart>(std::clamp(fresh_start, 0, 2));
  while (std::getline(lines, line)) record.done.push_back(line);
  return record;
}

// The starts of one run. A checkpoint holds the one under way, and the best of those before it.
class Starts {
 public:
  Starts(Perceiver& perceiver, const Dataset& data, const ModelRun& run)
      : perceiver_(perceiver), data_(data), run_(run) {
    if (run.out.empty() && !run.resume_from && run.peers.count == 1) return;
    checkpointing_ = {.path = run.out.empty() ? "" : checkpoint_path(run.out),
                      .settings = settings_of(perceiver.recipe(), perceiver.networks(), data, run),
                      .contents = [this] { return checkpoint(); },
                      .resume_from = run.resume_from};
    if (run.resume_from) restore(*run.resume_from);
  }

  ModelHistory train_all() {
    double seconds = 0;
    for (; start_ < run_.starts; ++start_) {
      seconds += train_one();
      if (best_values_.empty() || current_.loss < best_.loss) {
        best_ = current_;
        best_values_ = perceiver_.parameters().values.read();
      }
      current_ = {};
      checkpointing_.resume_from = nullptr;
    }
    perceiver_.parameters().values.write(best_values_);
    best_.seconds = seconds;
    return best_;
  }

 private:
  double train_one() {
    Schedule schedule = perceiver_.recipe().schedule;
    schedule.seed += start_;
    current_.seed = schedule.seed;
    if (run_.on_start) run_.on_start(start_, schedule.seed);
    start_afresh(schedule.seed);
    TrainingCallbacks callbacks = run_.callbacks;
    callbacks.on_epoch = [&](const EpochReport& report) {
      current_.loss = report.loss;
      current_.metrics +=
          metrics_row(report, run_.watched ? score_model(perceiver_, *run_.watched) : Scores{});
      if (run_.callbacks.on_epoch) run_.callbacks.on_epoch(report);
    };
    Objective objective = perceiver_.objective(data_);
    const auto afresh = [this](std::uint32_t seed) { start_afresh(seed); };
    Remedies remedies(perceiver_, data_, {schedule, run_.peers, callbacks.stop, afresh, run_.on_try},
                      current_.remedies);
    struct BeginAgain {};
    if (perceiver_.recipe().remedies == Recipe::Remedy::on) {
      objective.before_epoch = [&] { remedies.begin_epoch(); };
      objective.after_epoch = [&, first = objective.after_epoch](int epoch) {
        if (first) first(epoch);
        const std::size_t told = current_.remedies.done.size();
        const bool begins_again = remedies.review(epoch);
        if (run_.on_remedy)
          std::ranges::for_each(std::span(current_.remedies.done).subspan(told), run_.on_remedy);
        if (begins_again) throw BeginAgain{};
      };
    }
    const Stopwatch watch;
    for (double seconds_before = 0;; seconds_before = watch.seconds()) try {
        if (current_.remedies.fresh_start == Remedies::FreshStart::taken)
          schedule.rate = Remedies::kGentleRate * perceiver_.recipe().schedule.rate;
        const TrainingSummary summary =
            train(perceiver_.parameters(), objective, schedule, callbacks, checkpointing_, run_.peers);
        if (summary.epochs > 0) current_.loss = summary.loss;
        return seconds_before + summary.seconds;
      } catch (const BeginAgain&) {
        current_.metrics = ModelHistory{}.metrics;
        checkpointing_.resume_from = nullptr;
      }
  }

  void start_afresh(std::uint32_t seed) {
    perceiver_.parameters().start_afresh(seed);
    for (const FirstWeights& first : run_.first_weights)
      load_weights(perceiver_.parameters(), first.file, first.network + '.');
  }

  // Losses are compared, so they are stored to the last bit.
  static std::string exactly(double loss) { return concat(std::bit_cast<std::int64_t>(loss)); }
  static double stored_loss(const TensorFile& file, const char* key) {
    return std::bit_cast<double>(stored_integer(file, key, INT64_MIN, INT64_MAX));
  }

  TensorFile checkpoint() const {
    TensorFile file = store_model(perceiver_, run_.description);
    file.metadata["metrics"] = current_.metrics;
    store_remedies(current_.remedies, "remedies", file);
    if (run_.starts == 1) return file;
    file.metadata["start"] = concat(start_);
    file.metadata["loss_bits"] = exactly(current_.loss);
    if (start_ == 0) return file;
    file.tensors["best"] = {{std::ssize(best_values_)}, best_values_};
    file.metadata["best_seed"] = concat(best_.seed);
    file.metadata["best_loss_bits"] = exactly(best_.loss);
    file.metadata["best_metrics"] = best_.metrics;
    store_remedies(best_.remedies, "best_remedies", file);
    return file;
  }

  void restore(const TensorFile& file) {
    expect_kind(file, "model");
    checkpointing_.settings.expect_same_as(file);
    current_.metrics = stored_text(file, "metrics");
    current_.remedies = stored_remedies(file, "remedies");
    if (run_.starts == 1) return;
    start_ = static_cast<int>(stored_integer(file, "start", 0, run_.starts - 1));
    current_.loss = stored_loss(file, "loss_bits");
    if (start_ == 0) return;
    best_values_ = stored_values(file, "best", {static_cast<Size>(perceiver_.parameters().values.size())});
    best_.seed = static_cast<std::uint32_t>(stored_integer(file, "best_seed", 0, UINT32_MAX));
    best_.loss = stored_loss(file, "best_loss_bits");
    best_.metrics = stored_text(file, "best_metrics");
    best_.remedies = stored_remedies(file, "best_remedies");
  }

  Perceiver& perceiver_;
  const Dataset& data_;
  const ModelRun& run_;
  Checkpointing checkpointing_;
  int start_ = 0;
  ModelHistory current_, best_;
  std::vector<float> best_values_;
};

}  // namespace

ModelHistory::EpochLoss ModelHistory::best_epoch() const {
  std::istringstream rows(metrics);
  rows.imbue(std::locale::classic());
  EpochLoss best, row;
  std::string rest;
  char comma = 0;
  while (std::getline(rows, rest) && rows >> row.epoch >> comma >> row.loss)
    if (row.loss < best.loss) best = row;
  return best;
}

ModelHistory train_model(Perceiver& perceiver, const Dataset& data, const ModelRun& run) {
  ModelHistory history = Starts(perceiver, data, run).train_all();
  if (!run.out.empty() && run.peers.leads())
    write_file(run.out, store_model(perceiver, run.description).serialize());
  return history;
}

}  // namespace ndprop
