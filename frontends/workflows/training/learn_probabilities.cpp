#include "frontends/workflows/training/learn_probabilities.hpp"

#include <cmath>

#include "engine/io/files.hpp"
#include "engine/perception/expectation.hpp"
#include "engine/perception/fit.hpp"

namespace ndprop {
namespace {

// A table's likelihood.
struct Likelihood {
  Likelihood(Device& device, const BoundTable& bound, const ModelOptions& options, const Caller& caller)
      : table(bound.table), examples(bound.examples(options.threads, caller)) {
    const Task& task = bound.wiring.task;
    options.reasoning.apply(settings, options.ndprop.logic);
    if (settings.kind != Reasoning::exact)
      fail("probabilities without networks are learnt by exact reasoning alone");
    const std::vector<Slice> slices = slice_task(task, examples.settings, settings.costs());
    check_labels(bound.wiring, table, examples, slices);
    chosen = Compiling(options.reasoning, caller)
                 .choose(device, task, examples, slices, Purpose::training,
                         {.settings = settings, .may_fall_back = false});
    expectation.emplace(device, task, *chosen.reasoner);
  }

  // Of the last step.
  double mean_loss() const {
    for (std::size_t row = 0; row < examples.size(); ++row)
      if (!chosen.reasoner->is_possible(row) || !std::isfinite(expectation->losses()[row]))
        fail_at(table.name, table.rows[row].line, "row ", row + 1, ": it is impossible, whatever is learnt");
    return mean_of(expectation->losses());
  }

  const Table& table;
  Examples examples;
  ReasonerSettings settings{.kind = Reasoning::exact};
  ChosenReasoner chosen;
  std::optional<Expectation> expectation;
};

}  // namespace

TrainedModel learn_probabilities(Device& device, const TrainingJob& job, const ModelOptions& options,
                                 const Caller& caller) {
  constexpr int kMostEpochs = 1000;
  constexpr double kAtRest = 1e-7;  // the gain in the mean loss, as a share of it
  if (options.resume)
    fail("--resume is for networks; to go on from learnt probabilities, write them as t(0.4)");
  caller.unused({"--batch", "--rate", "--shift", "--warp", "--starts", "--no-remedies", "--network", "--init",
                 "--seed", "--preset", "--images", "--test-images", "--test-labels"},
                "there is no network");
  const Task& task = job.train.wiring.task;
  Likelihood training(device, job.train, options, caller);
  warn_of_idle(caller, training.chosen.settings, true, task.rules);
  caller.tell(concat("learning ", task.learnt.size(), " probabilities from ", training.examples.size(),
                     " rows, by ", describe_reasoning(training.chosen)));
  TrainedModel result{.reasoning = Reasoning::exact, .counts = training.chosen.counts};
  const auto warn = [&](const std::string& text) { caller.log.warn(result.warnings.emplace_back(text)); };
  const auto phase = caller.begin("learning the probabilities");
  const Stopwatch watch;
  const int epochs = options.epochs >= 0 ? options.epochs : kMostEpochs;
  ModelHistory& history = result.history;
  result.learnt = starting_values(task.learnt);
  for (int epoch = 0;; ++epoch) {
    if (caller.stop()()) throw Stopped{};
    std::vector<double> next = training.expectation->step(result.learnt);
    const double before = std::exchange(history.loss, training.mean_loss());
    history.metrics +=
        concat(epoch, ',', history.loss, ',', fixed(watch.seconds() - history.seconds, 3), ",,\n");
    history.seconds = watch.seconds();
    if (epoch > 0 && before - history.loss <= kAtRest * history.loss) break;
    if (epoch == kMostEpochs && options.epochs < 0) warn("the likelihood was still rising; raise --epochs");
    if (epoch == epochs) break;
    result.learnt = std::move(next);
  }
  result.log_likelihood = -history.loss;
  if (const std::vector<std::size_t>& unseen = training.expectation->unseen(); !unseen.empty())
    warn(concat(task.learnt[unseen[0]].place, ": no row depends on the probability of ",
                task.learnt[unseen[0]].head,
                ", so it was not learnt. Probabilities of this kind: ", unseen.size()));
  if (job.test) {
    Likelihood test(device, *job.test, options, caller);
    test.expectation->step(result.learnt);
    result.test_log_likelihood = -test.mean_loss();
  }
  Perceiver perceiver(device, {}, {.reasoning = training.chosen.settings}, task.learnt);
  perceiver.set_learnt(result.learnt);
  result.file = store_model(perceiver, description_of(job.train));
  result.file.name = "the model";
  if (!options.out.empty() && options.peers.leads()) write_file(options.out, result.file.serialize());
  if (options.on_trained) options.on_trained();
  return result;
}

}  // namespace ndprop
