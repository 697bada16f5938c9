#include "frontends/cli/perception_run.hpp"

#include <nlohmann/json.hpp>

#include "engine/io/files.hpp"
#include "engine/perception/model_training.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/cli/training_report.hpp"
#include "kernels/profiler.hpp"

namespace ndprop {
namespace {

class PerceptionRun {
 public:
  PerceptionRun(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine)
      : job_(job),
        task_(job.wiring.task),
        flags_(flags),
        checkpoint_(checkpoint_to_resume(flags.resume, flags.out, machine.limits)),
        device_(machine.open()),
        examples_(read_examples(job.wiring, job.train.table, job.train.sources, machine.limits)) {
    if (flags.profile) device_ = std::make_unique<Profiler>(std::move(device_));
    const std::vector<Specialized> programs = specialize(task_, examples_);
    check_labels(job.wiring, job.train.table, examples_, programs);
    const Recipe recipe = choose_recipe(programs, machine.seed);
    data_.emplace(*device_, task_, examples_,
                  std::make_unique<FuzzyReasoner>(*device_, task_, examples_, programs, recipe.fuzzy));
    if (job.test) {
      test_examples_ = read_examples(job.wiring, job.test->table, job.test->sources, machine.limits);
      const std::vector<Specialized> tested = specialize(task_, test_examples_);
      check_labels(job.wiring, job.test->table, test_examples_, tested);
      test_data_.emplace(
          *device_, task_, test_examples_,
          std::make_unique<FuzzyReasoner>(*device_, task_, test_examples_, tested, recipe.fuzzy));
    }
    perceiver_.emplace(*device_, job.wiring.networks, recipe);
    for (const std::string& init : flags.init) load_network(init, machine.limits);
  }

  ModelHistory train(const Peers& peers) {
    ProgressBar bar("examples");
    if (peers.leads())
      bar.line(concat("training on ", examples_.size(), " examples, ",
                      logic_name(perceiver_->recipe().fuzzy.ndprop.logic), " logic, on ",
                      device_->description()));
    TrainingCallbacks callbacks = show_steps_on(bar);
    callbacks.on_epoch = [&](const EpochReport& report) {
      bar.line(concat("epoch ", report.epoch, '/', report.epochs, ": loss ", fixed(report.loss, 4), ", ",
                      fixed(report.seconds), " s"));
    };
    return train_model(*perceiver_, *data_,
                       {.out = flags_.out,
                        .description = {job_.program.whole_text, job_.wiring.text()},
                        .resume_from = checkpoint_ ? &*checkpoint_ : nullptr,
                        .watched = test_data_ && !flags_.report.empty() ? &*test_data_ : nullptr,
                        .callbacks = callbacks,
                        .peers = peers});
  }

  void print_results(const ModelHistory& history) {
    nlohmann::ordered_json json{{"device", device_->description()}, {"train_seconds", history.seconds}};
    std::string text = concat("trained in ", fixed(history.seconds), " s on ", device_->description(), '\n');
    if (flags_.profile) {
      const auto& profiler = static_cast<const Profiler&>(*device_);
      note(profiler.table());
      json["logic_share"] = profiler.logic_percent();
      text += concat("logic: ", fixed(profiler.logic_percent(), 1), "% of the kernels' time\n");
    }
    const Scores scores = test_data_ ? score_model(*perceiver_, *test_data_) : Scores{};
    json["test_seconds"] = scores.seconds;
    for (const auto& [name, value] :
         {std::pair("recognition", scores.recognition), {"inference", scores.inference}}) {
      if (!value) continue;
      json[name] = *value;
      text += concat(name, ": ", fixed(*value), "%\n");
    }
    if (!flags_.report.empty()) write_training_report(flags_.report, task_, history, scores);
    print(flags_.json ? json.dump(2) + '\n' : text);
  }

 private:
  Recipe choose_recipe(const std::vector<Specialized>& programs, int seed) const {
    Recipe recipe = flags_.tuned() ? Recipe::tuned(FuzzySettings::tuned(programs)) : Recipe{};
    recipe.fuzzy.balanced = job_.balanced;
    if (flags_.tuned()) recipe.schedule.batch = job_.tuned_batch;
    flags_.apply(recipe.fuzzy.ndprop, recipe.schedule, seed);
    if (flags_.shift >= 0) recipe.shift = flags_.shift;
    return recipe;
  }

  // NAME=FILE, or FILE for every network.
  void load_network(const std::string& init, const Limits& limits) {
    const std::vector<NetworkSpec>& networks = job_.wiring.networks;
    const auto named = std::ranges::find_if(
        networks, [&](const NetworkSpec& spec) { return init.starts_with(spec.name + '='); });
    const TensorFile file =
        TensorFile::read(named == networks.end() ? init : init.substr(named->name.size() + 1), limits);
    for (const NetworkSpec& spec : networks)
      if (named == networks.end() || &spec == &*named)
        load_weights(perceiver_->parameters(), file, spec.name + '.');
  }

  const PerceptionJob& job_;
  const Task& task_;
  const PerceptionFlags& flags_;
  std::optional<TensorFile> checkpoint_;
  std::unique_ptr<Device> device_;
  Examples examples_, test_examples_;
  std::optional<Dataset> data_, test_data_;
  std::optional<Perceiver> perceiver_;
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
  if (!flags.out.empty()) {
    check_writable(flags.out);
    if (!is_utf8(job.program.whole_text))
      fail(job.program.program.origin, ": a string in the program is not UTF-8; save the file as UTF-8");
  }
  if (!flags.report.empty()) make_folder(flags.report);
  PerceptionRun run(job, flags, machine);
  const ModelHistory history = run.train(peers);
  if (peers.leads()) run.print_results(history);
}

}  // namespace ndprop
