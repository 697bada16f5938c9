#include "frontends/cli/commands/perception_run.hpp"

#include <nlohmann/json.hpp>

#include "engine/io/files.hpp"
#include "engine/perception/model_training.hpp"
#include "frontends/cli/output/training_display.hpp"
#include "frontends/cli/output/training_report.hpp"
#include "frontends/workflows/training/training_warnings.hpp"
#include "kernels/profiler.hpp"

namespace ndprop {
namespace {

// A table's examples, checked against their programs.
struct CheckedExamples {
  CheckedExamples(const LabelledTable& table, Costs costs, const Machine& machine, bool shown)
      : examples(read_examples_aloud(table.wiring, table.table, table.sources, machine, shown)),
        slices(slice_task(table.wiring.task, examples.settings, costs)) {
    check_labels(table.wiring, table.table, examples, slices);
  }
  Examples examples;
  std::vector<Slice> slices;
  std::optional<Dataset> data;
};

class PerceptionRun {
 public:
  PerceptionRun(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                const GivenFlags& given, const Peers& peers)
      : job_(job),
        flags_(flags),
        given_(given),
        peers_(peers),
        checkpoint_(checkpoint_to_resume(flags.resume, flags.out, machine.limits)),
        device_(flags.profile ? std::make_unique<Profiler>(machine.open()) : machine.open()),
        request_(requested_reasoning()),
        first_weights_(choose_networks(machine.limits)),
        training_(job.train, request_.settings.costs(), machine, peers.leads()) {
    if (job.test) test_.emplace(*job.test, request_.settings.costs(), machine, peers.leads());
    const ReasonerSettings reasoning = prepare_training_data();
    if (test_) prepare_test_data(reasoning);
    Recipe recipe =
        flags.tuned() ? Recipe::tuned(reasoning, job.train.wiring.networks) : Recipe{.reasoning = reasoning};
    if (flags.tuned()) recipe.schedule.batch = job.tuned_batch;
    flags.apply(recipe.schedule, machine.seed, checkpoint_);
    if (flags.shift >= 0) recipe.shift = flags.shift;
    if (flags.warp >= 0) recipe.warp = flags.warp;
    perceiver_.emplace(*device_, job.train.wiring.networks, recipe);
    for (const std::string& text : match_first_weights(first_weights_, perceiver_->parameters()))
      add_warning(text);
    warn_of_unused_flags();
  }

  ModelHistory train() {
    const TensorFile* resumed = checkpoint_ ? &*checkpoint_ : nullptr;
    TrainingDisplay display("examples", flags_.out, resumed);
    ProgressBar& bar = display.bar();
    if (peers_.leads())
      bar.line(concat("training on ", training_.examples.size(), " examples, by ", reasoning_text_, ", on ",
                      device_->description()));
    const auto on_start = [&](int start, std::uint32_t seed) {
      if (flags_.starts > 1 && peers_.leads())
        bar.line(concat("start ", start + 1, '/', flags_.starts, ", with seed ", seed));
    };
    return display.run([&](TrainingCallbacks callbacks) {
      callbacks.on_epoch = [&](const EpochReport& report) {
        bar.line(concat("epoch ", report.epoch, '/', report.epochs, ": loss ", fixed(report.loss, 4), ", ",
                        fixed(report.seconds), " s"));
      };
      return train_model(*perceiver_, *training_.data,
                         {.out = flags_.out,
                          .description = {job_.program.whole_text, job_.train.wiring.text()},
                          .first_weights = first_weights_,
                          .starts = flags_.starts,
                          .resume_from = resumed,
                          .watched = test_ && !flags_.report.empty() ? &*test_->data : nullptr,
                          .callbacks = callbacks,
                          .on_start = on_start,
                          .peers = peers_});
    });
  }

  void print_results(const ModelHistory& history) {
    nlohmann::ordered_json json{{"device", device_->description()},
                                {"reasoning", reasoning_name(perceiver_->recipe().reasoning.kind)},
                                {"train_seconds", history.seconds}};
    std::string text = concat("trained in ", fixed(history.seconds), " s on ", device_->description(), '\n');
    if (flags_.starts > 1) {
      json["seed"] = history.seed;
      text += concat("kept seed ", history.seed,
                     ", whose training loss is the lowest: ", fixed(history.loss, 4), '\n');
    }
    if (flags_.profile) {
      const auto& profiler = static_cast<const Profiler&>(*device_);
      note(profiler.table());
      json["logic_share"] = profiler.logic_percent();
      text += concat("logic: ", fixed(profiler.logic_percent(), 1), "% of the kernels' time\n");
    }
    const Scores scores = test_ ? score_model(*perceiver_, *test_->data) : Scores{};
    const Diagnosis diagnosis =
        perceiver_->recipe().schedule.epochs > 0 ? check_training(scores) : Diagnosis{};
    json["test_seconds"] = scores.seconds;
    const auto add_percent = [&](const char* key, const char* words, std::optional<double> value) {
      if (!value) return;
      json[key] = *value;
      text += concat(words, ": ", fixed(*value), "%\n");
    };
    add_percent("recognition", "recognition", scores.recognition);
    add_percent("recognition_renamed", "recognition under the best renaming", diagnosis.renamed_recognition);
    add_percent("inference", "inference", scores.inference);
    json["warnings"] = warnings_;
    if (!flags_.report.empty()) write_training_report(flags_.report, job_.train.wiring.task, history, scores);
    print(flags_.json ? json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n' : text);
  }

 private:
  void add_warning(const std::string& text) {
    if (peers_.leads()) warn(text);
    warnings_.push_back(text);
  }

  // Only the tuned preset chooses, and only for a new run.
  ReasonerRequest requested_reasoning() const {
    const bool chooses =
        flags_.tuned() && flags_.logic.empty() && flags_.reasoning.kind.empty() && !checkpoint_;
    ReasonerRequest request{.settings = {.kind = chooses ? Reasoning::exact : Reasoning::fuzzy},
                            .may_fall_back = chooses};
    if (checkpoint_) request.settings = stored_reasoning(*checkpoint_);
    flags_.reasoning.apply(request.settings);
    if (!flags_.logic.empty() && !flags_.reasoning.kind.empty() && request.settings.kind != Reasoning::fuzzy)
      fail("--logic is for fuzzy reasoning, not for --reasoning ", flags_.reasoning.kind);
    if (!flags_.logic.empty()) request.settings.kind = Reasoning::fuzzy;
    request.fuzzy_for = [this](const std::vector<Specialized>& programs) {
      FuzzySettings fuzzy = flags_.tuned() ? FuzzySettings::tuned(programs) : FuzzySettings{};
      fuzzy.balanced = job_.balanced;
      flags_.apply(fuzzy.ndprop);
      return fuzzy;
    };
    return request;
  }

  ReasonerSettings prepare_training_data() {
    const Task& task = job_.train.wiring.task;
    ChosenReasoner chosen =
        CompileDisplay(flags_.reasoning, peers_.leads())
            .choose(*device_, task, training_.examples, training_.slices, Purpose::training, request_);
    reasoning_text_ = describe_reasoning(chosen);
    if (peers_.leads()) explain(chosen);
    training_.data.emplace(*device_, task, training_.examples, std::move(chosen.reasoner));
    if (const std::string text = impossible_rows(job_.train.table, *training_.data); !text.empty())
      add_warning(text + ", and training leaves them out");
    return chosen.settings;
  }

  void explain(const ChosenReasoner& chosen) {
    const ReasonerSettings& settings = chosen.settings;
    if (!chosen.why.empty())
      note(concat(chosen.why, "; so the reasoning is ", reasoning_name(settings.kind)));
    warn_of_unused_reasoning(given_, settings.kind, request_.settings.kind == Reasoning::exact);
    const bool has_costs = !job_.train.wiring.task.rules.minimize.empty();
    if (has_costs && !settings.optimal)
      add_warning("weak constraints and #minimize play no part in training without --optimal");
    given_.unused_if(!has_costs, {"--optimal"}, "there are no weak constraints");
    given_.unused_if(settings.kind != Reasoning::fuzzy, {"--lanes", "--iterations", "--hidden", "--sweeps"},
                     concat("the reasoning is ", reasoning_name(settings.kind), "; add --reasoning fuzzy"));
    given_.unused_if(settings.fuzzy.ndprop.iterations == 0, {"--lanes", "--hidden"},
                     "nothing is decided; add --iterations 1");
    const auto has_loop = [](const Plan& plan) { return plan.most_feedback > 0; };
    given_.unused_if(std::ranges::none_of(chosen.reasoner->layout().plans.plans(), has_loop), {"--sweeps"},
                     "this program has no positive loop");
  }

  void warn_of_unused_flags() const {
    const auto reads_images = [](const NetworkSpec& network) { return network.features == 0; };
    given_.unused_if(std::ranges::none_of(job_.train.wiring.networks, reads_images),
                     {"--shift", "--warp", "--images", "--test-images", "--test-labels", "--max-pixels"},
                     "no column is an image");
    given_.unused_if(flags_.resume && flags_.starts == 1, {"--init"}, "the weights come from the checkpoint");
    given_.unused_if(flags_.epochs == 0, {"--batch", "--rate", "--shift", "--warp", "--starts"},
                     "there are no epochs");
    if (flags_.networks.init.empty() && !flags_.resume) no_tensors(given_);
  }

  // Without labels there are no answers to compare, so the readings are scored by the constraints.
  void prepare_test_data(const ReasonerSettings& reasoning) {
    const Task& task = job_.test->wiring.task;
    const Purpose purpose = task.groups.empty() ? Purpose::training : Purpose::answering;
    ChosenReasoner chosen = CompileDisplay(flags_.reasoning, peers_.leads())
                                .choose(*device_, task, test_->examples, test_->slices, purpose,
                                        {.settings = reasoning, .is_for_scores = true});
    if (!chosen.why.empty() && peers_.leads())
      note(concat("for the test examples, ", chosen.why, "; so they get ", describe_reasoning(chosen)));
    test_->data.emplace(*device_, task, test_->examples, std::move(chosen.reasoner));
  }

  // Returns their first weights.
  std::vector<FirstWeights> choose_networks(const Limits& limits) const {
    Wiring& wiring = job_.train.wiring;
    std::vector<FirstWeights> weights = flags_.networks.read_first_weights(wiring.networks, limits);
    flags_.networks.choose(wiring, job_.train.table, job_.train.sources,
                           checkpoint_ ? &*checkpoint_ : nullptr, weights, limits);
    if (job_.test) job_.test->wiring.networks = wiring.networks;
    for (const NetworkSpec& network : wiring.networks)
      if (peers_.leads())
        note(concat("network ", network.name, ": ", network.text(),
                    network.mean.empty() ? "" : ", on standardised numbers"));
    return weights;
  }

  Diagnosis check_training(const Scores& scores) {
    Diagnosis diagnosis = diagnose(*perceiver_, *training_.data, training_.slices, scores);
    for (const std::string& text :
         training_warnings(job_.train.wiring.task, perceiver_->recipe().reasoning, diagnosis, scores))
      add_warning(text);
    return diagnosis;
  }

  const PerceptionJob& job_;
  const PerceptionFlags& flags_;
  const GivenFlags& given_;
  const Peers& peers_;
  std::optional<TensorFile> checkpoint_;
  std::unique_ptr<Device> device_;
  ReasonerRequest request_;
  std::vector<FirstWeights> first_weights_;
  CheckedExamples training_;
  std::optional<CheckedExamples> test_;
  std::optional<Perceiver> perceiver_;
  std::string reasoning_text_;
  std::vector<std::string> warnings_;
};

}  // namespace

void PerceptionFlags::declare(Options& options) {
  Overrides::declare(options);
  reasoning.declare(options, {"exact", "sampled", "fuzzy"});
  options.integer("--starts", starts, 1, 10'000,
                  "Train from this many seeds, and keep the lowest training loss");
  options.integer("--shift", shift, 0, 14, "Pixels by which training images are moved at random");
  options.integer("--warp", warp, 0, 50,
                  "Percent by which training images are turned, stretched and sheared at random");
  options.text("--out", out, "Where the model goes; OUT.checkpoint is written after each epoch");
  options.flag("--resume", resume, "Go on from OUT.checkpoint");
  networks.declare(options);
  options.text("--report", report, "Folder for CSV metrics and SVG plots");
  options.flag("--profile", profile, "Time each kind of kernel");
}

void run_perception(const PerceptionJob& job, const PerceptionFlags& flags, const Machine& machine,
                    const GivenFlags& given, const Peers& peers) {
  if (!flags.out.empty() && !is_utf8(job.program.whole_text))
    fail(job.program.program.origin, ": a string in the program is not UTF-8; save the file as UTF-8");
  if (!flags.report.empty())
    for (const NetworkSpec& network : job.train.wiring.networks)
      check_writable(confusion_path(flags.report, network.name));
  PerceptionRun run(job, flags, machine, given, peers);
  const ModelHistory history = run.train();
  if (peers.leads()) run.print_results(history);
}

}  // namespace ndprop
