#include "frontends/workflows/training/learn_probabilities.hpp"

#include <cmath>

#include "engine/io/files.hpp"
#include "engine/perception/expectation.hpp"
#include "engine/perception/fit.hpp"
#include "engine/random.hpp"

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

struct Climb {
  std::vector<double> values;
  ModelHistory history{};
  int steps = 0;
  bool is_at_rest = false;
};

Climb climb_from(std::vector<double> values, Likelihood& training, int epochs, const Stop& stop) {
  constexpr double kAtRest = 1e-7;  // the gain in the mean loss, as a share of it
  Climb climb{std::move(values)};
  for (;; ++climb.steps) {
    if (stop()) throw Stopped{};
    const Stopwatch watch;
    std::vector<double> next = training.expectation->step(climb.values);
    const double loss = training.mean_loss(), before = std::exchange(climb.history.loss, loss);
    climb.history.metrics += concat(climb.steps, ',', loss, ',', fixed(watch.seconds(), 3), ",,\n");
    climb.is_at_rest = climb.steps > 0 && before - loss <= kAtRest * loss;
    if (climb.is_at_rest || climb.steps == epochs) return climb;
    climb.values = std::move(next);
  }
}

// A rule's having no head gets its share too.
std::vector<double> random_values(const std::vector<LearntProbability>& learnt, Random random) {
  std::vector<double> values, sums(learnt.back().rule + 1);
  for (double& sum : sums) sum = random.real(0.1, 1);
  for (const LearntProbability& own : learnt) sums[own.rule] += values.emplace_back(random.real(0.1, 1));
  for (std::size_t i = 0; i < values.size(); ++i) values[i] *= learnt[i].room / sums[learnt[i].rule];
  return values;
}

// Few rows leave many local optima, and are cheap to climb again. The program's own start is kept unless
// another ends clearly better, as it may be what tells two hidden causes apart.
Climb best_climb(Likelihood& training, const std::vector<LearntProbability>& learnt,
                 const ModelOptions& options, const Stop& stop) {
  constexpr int kMostEpochs = 1000, kMostStarts = 32;
  constexpr std::int64_t kCheapEdges = 20'000'000;  // in all steps
  constexpr double kClearlyBetter = 1 - 1e-4;
  const int epochs = options.epochs >= 0 ? options.epochs : kMostEpochs;
  std::vector<double> first = starting_values(learnt);
  if (epochs == 0) std::ranges::transform(learnt, first.begin(), &LearntProbability::value);
  Climb best = climb_from(std::move(first), training, epochs, stop);
  best.history.seed = options.seed;
  const std::int64_t edges =
      training.chosen.size.edges + std::ssize(learnt) * std::ssize(training.examples.setting);
  std::int64_t steps = best.steps;
  const auto goes_on = [&](int start) {
    if (options.starts > 1) return start < options.starts;
    return options.epochs < 0 && start < kMostStarts && steps * edges < kCheapEdges;
  };
  for (int start = 1; goes_on(start); ++start) {
    Climb other = climb_from(random_values(learnt, Random(options.seed + start)), training, epochs, stop);
    other.history.seed = options.seed + start;
    steps += other.steps;
    if (other.history.loss < kClearlyBetter * best.history.loss) best = std::move(other);
  }
  return best;
}

}  // namespace

TrainedModel learn_probabilities(Device& device, const TrainingJob& job, const ModelOptions& options,
                                 const Caller& caller) {
  if (options.resume)
    fail("--resume is for networks; to go on from learnt probabilities, write them as t(0.4)");
  caller.unused({"--batch", "--rate", "--shift", "--warp", "--no-remedies", "--network", "--init", "--preset",
                 "--images", "--test-images", "--test-labels"},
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
  const Climb best = best_climb(training, task.learnt, options, caller.stop());
  if (!best.is_at_rest && options.epochs < 0) warn("the likelihood was still rising; raise --epochs");
  result.learnt = best.values;
  result.history = best.history;
  result.history.seconds = watch.seconds();
  result.log_likelihood = -best.history.loss;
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
