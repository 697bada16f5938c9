#include "frontends/workflows/training/train.hpp"

#include <filesystem>

#include "frontends/workflows/training/learn_probabilities.hpp"
#include "frontends/workflows/training/progress.hpp"
#include "frontends/workflows/training/training_warnings.hpp"

namespace ndprop {
namespace {

// A table's examples, checked against their programs.
struct CheckedExamples {
  CheckedExamples(const BoundTable& bound, Costs costs, int threads, const Caller& caller)
      : examples(bound.examples(threads, caller)),
        slices(slice_task(bound.wiring.task, examples.settings, costs)) {
    check_labels(bound.wiring, bound.table, examples, slices);
  }
  Examples examples;
  std::vector<Slice> slices;
  std::optional<Dataset> data;
};

class ModelTraining {
 public:
  ModelTraining(Device& device, TrainingJob& job, const ModelOptions& options, const Caller& caller)
      : device_(device),
        job_(job),
        options_(options),
        caller_(caller),
        checkpoint_(options.checkpoint_to_resume(caller.limits())),
        request_(requested_reasoning()),
        first_weights_(choose_networks()),
        training_(job.train, request_.settings.costs(), options.threads, caller) {
    if (job.test) test_.emplace(*job.test, request_.settings.costs(), options.threads, caller);
    const ReasonerSettings reasoning = prepare_training_data();
    if (test_) prepare_test_data(reasoning);
    const std::vector<NetworkSpec>& networks = job.train.wiring.networks;
    Recipe recipe = options.tuned() ? Recipe::tuned(reasoning, networks) : Recipe{.reasoning = reasoning};
    if (options.tuned()) recipe.schedule.batch = tuned_batch();
    if (options.tuned() && job.tuned_shift >= 0) recipe.shift = job.tuned_shift;
    recipe.centres = checkpoint_ ? !RunSettings(*checkpoint_).text("centres").empty()
                                 : options.tuned() && sums_very_many();
    if (recipe.centres) recipe.schedule.rate *= Remedies::kGentleRate;
    if (options.no_remedies) recipe.remedies = Recipe::Remedy::off;
    if (checkpoint_ && RunSettings(*checkpoint_).text("remedies").empty())
      recipe.remedies = Recipe::Remedy::unknown;
    options.apply(recipe.schedule, checkpoint_);
    if (options.shift >= 0) recipe.shift = options.shift;
    if (options.warp >= 0) recipe.warp = options.warp;
    perceiver_.emplace(device, networks, recipe, job.train.wiring.task.learnt);
    for (const std::string& text : match_first_weights(first_weights_, perceiver_->parameters()))
      add_warning(text);
    warn_of_unused_options();
    if (const auto warning = overlap_warning(job.train.wiring.task, training_.slices, caller.stop()))
      add_warning(*warning);
  }

  TrainedModel run() && {
    const ModelDescription description = description_of(job_.train);
    result_.history = train(description);
    result_.file = store_model(*perceiver_, description);
    result_.file.name = "the model";
    result_.learnt = perceiver_->learnt();
    result_.reasoning = perceiver_->recipe().reasoning.kind;
    if (options_.on_trained) options_.on_trained();
    if (options_.peers.leads()) judge();
    return std::move(result_);
  }

 private:
  ModelHistory train(const ModelDescription& description) {
    const TensorFile* resumed = checkpoint_ ? &*checkpoint_ : nullptr;
    caller_.tell(concat("training on ", training_.examples.size(), " examples, by ", reasoning_text_, ", on ",
                        device_.description()));
    const auto on_start = [&](int start, std::uint32_t seed) {
      if (options_.starts > 1)
        caller_.tell(concat("start ", start + 1, '/', options_.starts, ", with seed ", seed));
    };
    return train_with_progress(caller_, "examples", options_.out, resumed, [&](TrainingCallbacks callbacks) {
      callbacks.on_epoch = [&](const EpochReport& report) {
        caller_.tell(concat("epoch ", report.epoch, '/', report.epochs, ": loss ", fixed(report.loss, 4),
                            ", ", fixed(report.seconds), " s"));
        if (options_.on_epoch) options_.on_epoch(report);
      };
      return train_model(*perceiver_, *training_.data,
                         {.out = options_.out,
                          .description = description,
                          .first_weights = first_weights_,
                          .starts = options_.starts,
                          .resume_from = resumed,
                          .watched = test_ && options_.scores_each_epoch ? &*test_->data : nullptr,
                          .callbacks = callbacks,
                          .on_start = on_start,
                          .peers = options_.peers,
                          .on_try = caller_.tell,
                          .on_remedy = caller_.log.note});
    });
  }

  // Examples of many inputs are usually few, and would make too few steps.
  int tuned_batch() const {
    constexpr std::size_t kUsual = 64, kInputsInStep = 1024, kStepsWanted = 200;
    if (checkpoint_) return static_cast<int>(RunSettings(*checkpoint_).real("batch", kUsual));
    if (job_.tuned_batch > 0) return job_.tuned_batch;
    const std::size_t examples = training_.examples.size();
    std::size_t inputs = 0;
    for (const NetworkInput& input : training_.examples.inputs) inputs += input.items.size() / examples;
    return static_cast<int>(
        std::clamp<std::size_t>(std::max(kInputsInStep / inputs, examples / kStepsWanted), 1, kUsual));
  }

  bool sums_very_many() const {
    constexpr std::size_t kFewestSlots = 100;
    const Wiring& wiring = job_.train.wiring;
    return !job_.train.read->program.long_sums.empty() && wiring.task.all_slots().size() >= kFewestSlots &&
           std::ranges::all_of(wiring.networks, [](const NetworkSpec& spec) { return spec.slots == 1; });
  }

  void judge() {
    const auto phase = caller_.begin("testing and diagnosing the model");
    if (test_) result_.scores = score_model(*perceiver_, *test_->data);
    if (perceiver_->recipe().schedule.epochs == 0) return;
    result_.diagnosis = diagnose(*perceiver_, *training_.data, training_.slices, result_.scores);
    for (const std::string& text : training_warnings(job_.train.wiring.task, perceiver_->recipe().reasoning,
                                                     result_.history, result_.diagnosis, result_.scores))
      add_warning(text);
    if (!result_.diagnosis.looked_at_all_renamings)
      caller_.tell("the search for classes that cannot be told apart ended at its budget");
  }

  void add_warning(const std::string& text) {
    caller_.log.warn(text);
    result_.warnings.push_back(text);
  }

  // Only the tuned preset chooses, and only for a new run.
  ReasonerRequest requested_reasoning() const {
    const bool chooses =
        options_.tuned() && options_.ndprop.logic.empty() && options_.reasoning.kind.empty() && !checkpoint_;
    ReasonerRequest request{.settings = {.kind = chooses ? Reasoning::exact : Reasoning::fuzzy},
                            .may_fall_back = chooses};
    if (checkpoint_) request.settings = stored_reasoning(*checkpoint_);
    options_.reasoning.apply(request.settings, options_.ndprop.logic);
    request.fuzzy_for = [this](const std::vector<Specialized>& programs) {
      FuzzySettings fuzzy = options_.tuned() ? FuzzySettings::tuned(programs) : FuzzySettings{};
      fuzzy.balanced = job_.balanced;
      options_.ndprop.apply(fuzzy.ndprop);
      return fuzzy;
    };
    return request;
  }

  ReasonerSettings prepare_training_data() {
    const Task& task = job_.train.wiring.task;
    ChosenReasoner chosen =
        Compiling(options_.reasoning, caller_)
            .choose(device_, task, training_.examples, training_.slices, Purpose::training, request_);
    reasoning_text_ = describe_reasoning(chosen);
    if (!chosen.why.empty())
      caller_.log.note(chosen.left_out.empty() ? concat(chosen.why, "; so the reasoning is ",
                                                        reasoning_name(chosen.settings.kind),
                                                        chosen.settings.is_mixed ? " for some examples" : "")
                                               : chosen.why);
    if (const auto warning = warn_of_idle(caller_, chosen.settings, request_.tries_exact(), task.rules))
      result_.warnings.push_back(*warning);
    const auto has_loop = [](const Plan& plan) { return plan.most_feedback > 0; };
    caller_.unused_if(std::ranges::none_of(chosen.reasoner->layout().plans.plans(), has_loop), {"--sweeps"},
                      "this program has no positive loop");
    training_.data.emplace(device_, task, training_.examples, std::move(chosen.reasoner));
    result_.counts = chosen.counts;
    if (!chosen.left_out.empty())
      add_warning(
          concat(job_.train.table.name, ':', job_.train.table.rows[chosen.left_out[0]].line, ": row ",
                 chosen.left_out[0] + 1,
                 ": only fuzzy reasoning could take it, so training leaves it out; rows of this kind: ",
                 chosen.left_out.size(), ". Raise --max-nodes, or set --reasoning to fuzzy"));
    if (const std::string text = impossible_rows(job_.train.table, *training_.data); !text.empty())
      add_warning(text + ", and training leaves them out");
    return chosen.settings;
  }

  void warn_of_unused_options() const {
    caller_.unused_if(!job_.train.wiring.has_images(),
                      {"--shift", "--warp", "--images", "--test-images", "--test-labels", "--max-pixels"},
                      "no column is an image");
    caller_.unused_if(options_.resume && options_.starts == 1, {"--init"},
                      "the weights come from the checkpoint");
    caller_.unused_if(!options_.tuned(), {"--no-remedies"}, "only the tuned preset has them");
    const Schedule& schedule = perceiver_->recipe().schedule;
    caller_.unused_if(Remedies::reviews_by(schedule.epochs, schedule, training_.examples.size()) == 0,
                      {"--no-remedies"}, "the run is too short for any");
    caller_.unused_if(options_.epochs == 0, {"--batch", "--rate", "--shift", "--warp", "--starts"},
                      "there are no epochs");
    if (options_.networks.init.empty() && !options_.resume) caller_.no_tensors();
  }

  // Without labels there are no answers to compare, so the readings are scored by the constraints.
  void prepare_test_data(const ReasonerSettings& reasoning) {
    const Task& task = job_.test->wiring.task;
    const Purpose purpose = task.groups.empty() ? Purpose::training : Purpose::answering;
    ChosenReasoner chosen = Compiling(options_.reasoning, caller_)
                                .choose(device_, task, test_->examples, test_->slices, purpose,
                                        {.settings = reasoning, .is_for_scores = true});
    if (!chosen.why.empty())
      caller_.log.note(
          concat("for the test examples, ", chosen.why, "; so they get ", describe_reasoning(chosen)));
    test_->data.emplace(device_, task, test_->examples, std::move(chosen.reasoner));
  }

  // Returns their first weights.
  std::vector<FirstWeights> choose_networks() const {
    const std::vector<NetworkSpec>& networks = job_.train.wiring.networks;
    std::vector<FirstWeights> weights = options_.networks.read_first_weights(networks, caller_.limits());
    options_.networks.choose(job_.train, checkpoint_ ? &*checkpoint_ : nullptr, weights, caller_.limits());
    if (job_.test) job_.test->wiring.networks = networks;
    for (const NetworkSpec& network : networks)
      caller_.tell(concat("network ", network.name, ": ", network.text(),
                          network.mean.empty() ? "" : ", on standardised numbers"));
    return weights;
  }

  Device& device_;
  TrainingJob& job_;
  const ModelOptions& options_;
  const Caller& caller_;
  std::optional<TensorFile> checkpoint_;
  ReasonerRequest request_;
  std::vector<FirstWeights> first_weights_;
  CheckedExamples training_;
  std::optional<CheckedExamples> test_;
  std::optional<Perceiver> perceiver_;
  std::string reasoning_text_;
  TrainedModel result_;
};

// A resumed run reads its data as it did. First weights expect their numbers in the same order, and the same
// words; the rest belongs to the files that they were trained on.
Conventions earlier_conventions(const ModelOptions& options, const Limits& limits) {
  if (const std::optional<TensorFile> checkpoint = options.checkpoint_to_resume(limits))
    return Conventions::parse(describe_model(*checkpoint).conventions, checkpoint->name);
  Conventions known;
  for (const std::string& flag : options.networks.init) {
    std::error_code ignored;
    const TensorFile file = TensorFile::read(
        std::filesystem::exists(flag, ignored) ? flag : flag.substr(flag.find('=') + 1), limits);
    if (!file.metadata.contains("conventions")) continue;
    Conventions own = Conventions::parse(file.metadata.at("conventions"), file.name);
    known.words.merge(own.words);
    known.headings.insert(known.headings.end(), own.headings.begin(), own.headings.end());
  }
  return known;
}

}  // namespace

bool ModelOptions::resumes_older_run(const Limits& limits) const {
  const std::optional<TensorFile> checkpoint = checkpoint_to_resume(limits);
  return checkpoint && RunSettings(*checkpoint).text("remedies").empty();
}

TrainingJob read_job(std::vector<Source> program, const TableFiles& train, TableFiles test,
                     const ModelOptions& options, const Caller& caller) {
  const auto phase = caller.begin("grounding and reading the tables");
  caller.unused_if(test.path.empty(), {"--test-images", "--test-labels"}, "there is no --test-examples");
  Caller own = caller;
  own.reading.is_for_older_run = options.resumes_older_run(caller.limits());
  TableReader reader(std::move(program), own);
  TrainingJob job{reader.read(train, {.conventions = earlier_conventions(options, caller.limits())})};
  const Wiring& wiring = job.train.wiring;
  caller.tell("columns: " + wiring.brief());
  if (test.path.empty()) return job;
  test.columns = train.columns;
  if (test.images.empty()) test.images = train.images;
  const Wiring& tested =
      job.test
          .emplace(reader.read(
              test, {.known = wiring.text(), .conventions = job.train.conventions(), .is_for_scores = true}))
          .wiring;
  if (!std::ranges::equal(tested.networks, wiring.networks, &NetworkSpec::does_the_job_of) ||
      tested.sorted_columns() != wiring.sorted_columns())
    fail(test.path, ": its columns must be those of ", train.path,
         ", with their networks in the same order; they were read as ", tested.brief());
  return job;
}

ModelDescription description_of(const BoundTable& bound) {
  const Task& task = bound.wiring.task;
  return {bound.read->whole_text, bound.wiring.text(), bound.conventions().text(),
          !task.chances.empty() || !task.learnt.empty()};
}

TrainedModel train_networks(Device& device, TrainingJob& job, const ModelOptions& options,
                            const Caller& caller) {
  if (!options.out.empty() && !is_utf8(job.train.read->whole_text))
    fail(job.train.read->program.origin, ": a string in the program is not UTF-8; save the file as UTF-8");
  const auto phase = caller.begin("preparing the examples");
  if (job.train.wiring.networks.empty()) return learn_probabilities(device, job, options, caller);
  return ModelTraining(device, job, options, caller).run();
}

}  // namespace ndprop
