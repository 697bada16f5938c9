#include "frontends/workflows/infer.hpp"

#include "engine/perception/model_file.hpp"
#include "engine/perception/readings.hpp"
#include "engine/perception/scores.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "frontends/language/shown.hpp"

namespace ndprop {
namespace {

std::size_t read_slots(const Task& task) {
  std::size_t slots = 0;
  for (std::size_t f = 0; f < task.read_families(); ++f) slots += task.families[f].slots.size();
  return slots;
}

InferredRow row_of(const Task& task, const Predictions& predictions, std::size_t example,
                   const std::vector<Uncertain>& readings) {
  InferredRow row{example};
  for (std::size_t g = 0; g < task.groups.size(); ++g) {
    const auto [value, degree] = predictions.answers[example * task.groups.size() + g];
    const Group& group = task.groups[g];
    row.answers.push_back(value >= 0 ? InferredRow::Degree{task.names[group.atoms[value]], degree}
                                     : InferredRow::Degree{"not " + group.name, 1 - degree});
  }
  for (const Uncertain& reading : std::span(readings).first(read_slots(task)))
    row.perceived.push_back(
        {task.names[reading.likeliest()], static_cast<float>(std::ranges::max(reading.degrees))});
  return row;
}

InferredRow::Model described(const BoundTable& bound, const std::vector<Uncertain>& readings,
                             const ProbableModel& found) {
  const Task& task = bound.wiring.task;
  InferredRow::Model model{{}, found.log_probability, {}};
  for (const Group& group : task.groups)
    for (const Atom atom : group.atoms)
      if (found.model[atom]) model.atoms.push_back(task.names[atom]);
  if (task.groups.empty()) model.atoms = shown_through_wrappers(bound.read->program, found.model);
  for (const std::size_t i : found.overruled)
    if (i < read_slots(task))
      model.overruled.push_back(
          {task.names[readings[i].likeliest()], task.names[readings[i].chosen(found.model)]});
  return model;
}

bool has_no_answer(const Task& task, const Predictions& predictions, std::size_t example) {
  const auto answers =
      std::span(predictions.answers).subspan(example * task.groups.size(), task.groups.size());
  return !answers.empty() && std::ranges::count(answers, 0.0F, &Answer::degree) == std::ssize(answers);
}

void warn_of_rows(const Table& table, const std::vector<std::size_t>& rows, const std::string& cause,
                  const Caller& caller) {
  if (!rows.empty())
    caller.log.warn(concat(table.name, ':', table.rows[rows[0]].line, ": row ", rows[0] + 1, ": ", cause,
                           rows.size() > 1 ? concat(". There are ", rows.size(), " such rows") : ""));
}

bool every_row_has_a_label(const Examples& examples) {
  for (std::size_t e = 0; e < examples.size(); ++e)
    if (std::ranges::all_of(examples.labels_of(e), [](int label) { return label == kUnobserved; }))
      return false;
  return true;
}

// With a row's likeliest world in hand, the search need only find its model, and has no optimum to prove. A
// row that has none here is left to the search.
std::vector<std::vector<int>> worlds_by_circuits(Device& device, const WorldPrograms& labelled,
                                                 const InputDegrees& degrees) try {
  Observations unlabelled = labelled.observations;
  std::ranges::fill(unlabelled.labels, kUnobserved);
  const WorldReasoner exact(device, WorldPlans::exact({labelled.task, unlabelled, labelled.slices,
                                                       labelled.purpose, labelled.budget}));
  return likeliest_worlds(device, labelled.task, exact, degrees);
} catch (const OverBudget&) {
  return std::vector<std::vector<int>>(labelled.observations.size());
}

BoundTable read_for_model(const TensorFile& model, const InferOptions& options, const Caller& caller) {
  const ModelDescription stored = describe_model(model);
  const bool has_own = options.program.empty();
  const std::vector<Source> own{{model.name + " (its program)", stored.program}};
  TableReader reader(has_own ? own : options.program, caller, /*wrap_shows=*/options.most_probable);
  BoundTable bound = reader.read(
      options.table, {stored.columns, Conventions::parse(stored.conventions, model.name), has_own});
  caller.unused_if(!options.most_probable, {"--models", "--time-limit"}, "add --most-probable");
  caller.unused({"--seed"}, "a model's answers do not depend on it");
  caller.unused_if(!bound.wiring.has_images(), {"--images", "--max-pixels"}, "no column is an image");
  for (NetworkSpec& network : bound.wiring.networks) network = stored_network_for(model, network);
  return bound;
}

}  // namespace

Inference infer(Device& device, const TensorFile& model, const InferOptions& options, const Caller& caller,
                const std::function<void(const InferredRow&)>& on_row) {
  const auto phase = caller.begin("reading and answering the examples");
  const BoundTable bound = read_for_model(model, options, caller);
  const Task& task = bound.wiring.task;
  const Examples examples = bound.examples(options.threads, caller);
  const auto perceiver = load_model(device, model, bound.wiring.networks, task.learnt);
  ReasonerRequest request{.settings = perceiver->recipe().reasoning,
                          .may_fall_back = options.reasoning.kind.empty()};
  options.reasoning.apply(request.settings);
  const std::vector<Slice> slices = slice_task(task, examples.settings, request.settings.costs());
  ChosenReasoner chosen = Compiling(options.reasoning, caller)
                              .choose(device, task, examples, slices, Purpose::answering, request);
  const ReasonerSettings& reasoning = chosen.settings;
  warn_of_idle(caller, reasoning, request.tries_exact(), task.rules);
  if (!chosen.why.empty())
    caller.log.note(concat(chosen.why, "; so the answers come from ", describe_reasoning(chosen)));
  const Dataset data(device, task, examples, std::move(chosen.reasoner));
  const Stopwatch watch;
  const Predictions predictions = perceiver->predict(data);
  std::vector<bool> constrained;
  for (const Slice& slice : slices)
    constrained.push_back(reasoning.kind == Reasoning::fuzzy ? slice.has_constraint()
                                                             : slice.is_constrained() || reasoning.optimal);
  std::vector<std::vector<int>> worlds(examples.size());
  if (options.most_probable && options.models == 1 && reasoning.kind == Reasoning::exact)
    worlds = worlds_by_circuits(device,
                                {task,
                                 examples,
                                 slices,
                                 Purpose::training,
                                 {.nodes = options.reasoning.max_nodes, .stop = caller.stop()}},
                                predictions.scores);
  double right = 0;
  std::vector<std::size_t> unknown, modelless;
  for (std::size_t e = 0; e < examples.size(); ++e) {
    if (caller.stop()()) throw Stopped{};
    const std::vector<Uncertain> readings = readings_of(task, predictions, e);
    InferredRow row = row_of(task, predictions, e, readings);
    if (options.most_probable) {
      const Ranking ranking = most_probable_models(
          task, examples.settings[examples.setting[e]], readings,
          {reasoning.costs(), static_cast<std::size_t>(options.models), {options.seconds}, worlds[e]});
      for (const ProbableModel& found : ranking.models)
        row.models.push_back(described(bound, readings, found));
      row.complete = !ranking.stopped;
      if (!ranking.models.empty() && has_labels(task, ranking.models[0].model, examples.labels_of(e)))
        ++right;
    } else if (constrained[examples.setting[e]]) {
      row.violation = predictions.violations[e];
    }
    const Reasoning kind = data.reasoner->kind_of(e);
    if (kind == Reasoning::sampled)
      row.error = sampling_error(reasoning.samples * (1 - double{predictions.violations[e]}));
    if (!options.most_probable && row.error >= kUselessError) {
      row.is_unknown = true;
      unknown.push_back(e);
    }
    if (row.violation == 1 && !row.is_unknown && kind != Reasoning::fuzzy &&
        has_no_answer(task, predictions, e))
      modelless.push_back(e);
    on_row(row);
  }
  warn_of_rows(bound.table, unknown,
               concat("too few of its ", reasoning.samples,
                      " sampled worlds have a stable model, so its answers are unknown; raise --samples"),
               caller);
  warn_of_rows(
      bound.table, modelless,
      "as it was read it has no stable model, or the degrees of one have rounded to 0, so no label is true",
      caller);
  Inference result{reasoning, chosen.counts, data.reasoner->gives_probabilities(), watch.seconds()};
  if (every_row_has_a_label(examples))
    result.accuracy = options.most_probable ? 100 * right / static_cast<double>(examples.size())
                                            : answer_accuracy(predictions, examples);
  return result;
}

}  // namespace ndprop
