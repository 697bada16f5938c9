#include "frontends/cli/perception_run.hpp"

#include <nlohmann/json.hpp>

#include "engine/io/files.hpp"
#include "engine/perception/model_file.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/cli/svg.hpp"
#include "kernels/profiler.hpp"

namespace ndprop {
namespace {

struct Scores {
  std::optional<double> inference{}, recognition{};
  std::map<std::size_t, std::vector<std::vector<int>>> confusions{};  // by network
  double seconds = 0;
};

std::uint64_t fingerprint(const Task& task, const Examples& examples) {
  Fingerprint digest;
  digest.add(task.rules);
  digest.add(examples.labels);
  digest.add(examples.setting);
  for (const std::vector<Atom>& setting : examples.settings) digest.add(setting);
  for (const NetworkInput& input : examples.inputs) {
    digest.add(input.items);
    digest.add(input.features);
    if (input.pixels) digest.add(*input.pixels);
  }
  return digest.value();
}

class PerceptionRun {
 public:
  PerceptionRun(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                const Peers& peers)
      : job_(job),
        task_(job.wiring.task),
        flags_(flags),
        peers_(peers),
        device_(machine.open()),
        examples_(read_examples(job.wiring, job.train.table, job.train.sources, machine.limits)) {
    if (flags.profile) device_ = std::make_unique<Profiler>(std::move(device_));
    const std::vector<Specialized> programs = specialize(task_, examples_);
    const Recipe recipe = choose_recipe(programs, machine.seed);
    data_.emplace(*device_, task_, examples_, programs, recipe.reasoning.logic);
    check_labels(job.wiring, job.train.table, *data_);
    if (job.test) {
      test_examples_ = read_examples(job.wiring, job.test->table, job.test->sources, machine.limits);
      test_data_.emplace(*device_, task_, test_examples_, specialize(task_, test_examples_),
                         recipe.reasoning.logic);
      check_labels(job.wiring, job.test->table, *test_data_);
    }
    perceiver_.emplace(*device_, task_.networks, recipe);
    for (const std::string& init : flags.init) load_network(init, machine.limits);
    if (!flags.out.empty())
      run_ = concat(describe_run(recipe.reasoning, recipe.schedule, fingerprint(task_, examples_)),
                    " shift=", recipe.shift, " likelihood=", recipe.likelihood);
    if (!flags.resume) return;
    const TensorFile checkpoint = TensorFile::read(flags.out + ".checkpoint", machine.limits);
    expect_kind(checkpoint, "model");
    first_epoch_ = resume(perceiver_->parameters(), checkpoint, run_);
    metrics_ = stored_text(checkpoint, "metrics");
  }

  void train() {
    const int epochs = perceiver_->recipe().schedule.epochs;
    const auto size = static_cast<double>(examples_.size());
    ProgressBar bar((epochs - first_epoch_) * size, "examples");
    if (leads())
      bar.line(concat("training on ", examples_.size(), " examples, ",
                      logic_name(perceiver_->recipe().reasoning.logic), " logic, on ",
                      device_->description()));
    for (int epoch = first_epoch_; epoch < epochs; ++epoch) {
      const std::string label = concat("epoch ", epoch + 1, '/', epochs);
      const Stopwatch watch;
      const double loss =
          perceiver_->train_epoch(*data_, epoch, peers_, [&](std::size_t done, std::size_t total) {
            if (leads())
              bar.update(
                  size * (epoch - first_epoch_ + static_cast<double>(done) / static_cast<double>(total)),
                  label);
          });
      const double seconds = watch.seconds();
      seconds_ += seconds;
      if (!leads()) continue;
      const Scores scores = flags_.report.empty() ? Scores{} : test();
      const auto cell = [](std::optional<double> value) { return value ? fixed(*value) : ""; };
      metrics_ += csv_row({concat(epoch + 1), concat(loss), fixed(seconds, 3), cell(scores.recognition),
                           cell(scores.inference)});
      bar.line(concat(label, ": loss ", fixed(loss, 4), ", ", fixed(seconds), " s"));
      if (flags_.out.empty()) continue;
      TensorFile checkpoint = model_file();
      add_progress(checkpoint, perceiver_->parameters(), epoch + 1, run_);
      checkpoint.metadata["metrics"] = metrics_;
      write_file(flags_.out + ".checkpoint", checkpoint.serialize());
    }
  }

  void finish() {
    if (!leads()) return;
    if (!flags_.out.empty()) write_file(flags_.out, model_file().serialize());
    nlohmann::ordered_json json{{"device", device_->description()}, {"train_seconds", seconds_}};
    std::string text = concat("trained in ", fixed(seconds_), " s on ", device_->description(), '\n');
    if (flags_.profile) {
      const auto& profiler = static_cast<const Profiler&>(*device_);
      note(profiler.table());
      json["logic_share"] = profiler.logic_percent();
      text += concat("logic: ", fixed(profiler.logic_percent(), 1), "% of the kernels' time\n");
    }
    const Scores scores = test();
    json["test_seconds"] = scores.seconds;
    for (const auto& [name, value] :
         {std::pair("recognition", scores.recognition), {"inference", scores.inference}}) {
      if (!value) continue;
      json[name] = *value;
      text += concat(name, ": ", fixed(*value), "%\n");
    }
    if (!flags_.report.empty()) write_report(scores);
    print(flags_.json ? json.dump(2) + '\n' : text);
  }

 private:
  bool leads() const { return peers_.rank == 0; }
  TensorFile model_file() {
    return store_model(*perceiver_, {task_.networks, job_.program.whole_text, job_.wiring.text()});
  }

  Recipe choose_recipe(const std::vector<Specialized>& programs, int seed) const {
    Recipe recipe = flags_.tuned() ? Recipe::tuned(programs) : Recipe{};
    recipe.balanced = job_.balanced;
    if (flags_.tuned()) recipe.schedule.batch = job_.tuned_batch;
    flags_.apply(recipe.reasoning, recipe.schedule, seed);
    if (flags_.shift >= 0) recipe.shift = flags_.shift;
    return recipe;
  }

  // NAME=FILE, or FILE for every network.
  void load_network(const std::string& init, const Limits& limits) {
    const auto named = std::ranges::find_if(
        task_.networks, [&](const NetworkSpec& spec) { return init.starts_with(spec.name + '='); });
    const TensorFile file =
        TensorFile::read(named == task_.networks.end() ? init : init.substr(named->name.size() + 1), limits);
    for (const NetworkSpec& spec : task_.networks)
      if (named == task_.networks.end() || &spec == &*named)
        load_weights(perceiver_->parameters(), file, spec.name + '.');
  }

  Scores test() {
    Scores scores;
    if (!test_data_) return scores;
    const Stopwatch watch;
    scores.inference = perceiver_->predict(*test_data_).accuracy(test_examples_);
    scores.seconds = watch.seconds();
    double sum = 0;
    for (std::size_t n = 0; n < task_.networks.size(); ++n) {
      const NetworkInput& input = test_examples_.inputs[n];
      if (std::ranges::all_of(input.classes, [](int c) { return c < 0; })) continue;
      scores.confusions[n] =
          confusion(perceiver_->classify(n, input), input.classes, task_.networks[n].classes.size());
      sum += diagonal_percent(scores.confusions[n]);
      scores.recognition = sum / static_cast<double>(scores.confusions.size());
    }
    return scores;
  }

  void write_report(const Scores& scores) const {
    write_file(flags_.report + "/metrics.csv", metrics_);
    const Table table = Table::parse(metrics_, "metrics");
    const auto series = [&](std::size_t column) {
      Series own{table.rows[0].cells[column], {}};
      for (const Table::Row& row : std::span(table.rows).subspan(1))
        if (column < row.cells.size() && !row.cells[column].empty())
          own.points.emplace_back(std::stod(row.cells[0]), std::stod(row.cells[column]));
      return own;
    };
    std::vector<Chart> charts{{"Training loss", "epoch", "loss", {series(1)}}};
    if (test_data_) charts.push_back({"Test accuracy", "epoch", "%", {series(3), series(4)}});
    write_file(flags_.report + "/curve.svg", charts_svg(charts));
    for (const auto& [n, counts] : scores.confusions)
      write_file(concat(flags_.report, "/confusion-", task_.networks[n].name, ".svg"),
                 confusion_svg(task_.networks[n].name, task_.networks[n].classes, counts));
  }

  const PerceptionJob& job_;
  const Task& task_;
  const PerceptionFlags& flags_;
  const Peers& peers_;
  std::unique_ptr<Device> device_;
  Examples examples_, test_examples_;
  std::optional<Dataset> data_, test_data_;
  std::optional<Perceiver> perceiver_;
  std::string run_, metrics_ = csv_row({"epoch", "loss", "seconds", "recognition", "inference"});
  int first_epoch_ = 0;
  double seconds_ = 0;
};

}  // namespace

void PerceptionFlags::declare(Options& options) {
  Overrides::declare(options);
  options.integer("--shift", shift, 0, 14, "Pixels by which training images are moved at random");
  options.text("--out", out, "Where the model goes; OUT.checkpoint is written after each epoch");
  options.flag("--resume", resume, "Go on from OUT.checkpoint");
  options.texts("--init", init, "First weights from a safetensors file: FILE or NETWORK=FILE");
  options.text("--report", report, "Folder for CSV metrics and SVG plots");
  options.flag("--profile", profile, "Time each kind of kernel");
}

void run_perception(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                    const Peers& peers) {
  if (job.wiring.task.groups.empty())
    fail(job.train.table.name, ": no column is a label (the columns were read as ", job.wiring.text(), ')');
  if (flags.resume && flags.out.empty()) fail("--resume needs --out, to find the checkpoint");
  if (!flags.out.empty()) {
    check_writable(flags.out);
    if (!is_utf8(job.program.whole_text))
      fail(job.program.program.origin, ": a string in the program is not UTF-8; save the file as UTF-8");
  }
  if (!flags.report.empty()) make_folder(flags.report);
  PerceptionRun run(job, flags, machine, peers);
  run.train();
  run.finish();
}

}  // namespace ndprop
