#include <nlohmann/json.hpp>

#include "datasets/examples/image_sources.hpp"
#include "engine/io/files.hpp"
#include "engine/perception/model_file.hpp"
#include "engine/perception/readings.hpp"
#include "engine/perception/scores.hpp"
#include "engine/reasoner/sampled_reasoner.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/network_flags.hpp"
#include "frontends/cli/flags/reasoning_flags.hpp"
#include "frontends/language/shown.hpp"
#include "frontends/workflows/examples_table.hpp"

namespace ndprop {
namespace {

using Json = nlohmann::ordered_json;

Json perceived_json(const Task& task, const std::vector<Uncertain>& readings) {
  Json list = Json::array();
  for (const Uncertain& reading : readings)
    list.push_back(
        {{"atom", task.names[reading.likeliest()]}, {"degree", std::ranges::max(reading.degrees)}});
  return list;
}

Json answers_json(const Task& task, const Predictions& predictions, std::size_t example) {
  Json list = Json::array();
  for (std::size_t g = 0; g < task.groups.size(); ++g) {
    const Answer answer = predictions.answers[example * task.groups.size() + g];
    const Group& group = task.groups[g];
    if (answer.value >= 0)
      list.push_back({{"atom", task.names[group.atoms[answer.value]]}, {"degree", answer.degree}});
    else
      list.push_back({{"atom", "not " + group.name}, {"degree", 1 - answer.degree}});
  }
  return list;
}

// A model is given by its labels' atoms, or if there are no labels by those that the program shows.
Json models_json(const Program& program, const Task& task, const std::vector<Uncertain>& readings,
                 const Ranking& ranking) {
  Json list = Json::array();
  for (const ProbableModel& found : ranking.models) {
    Json model{
        {"atoms", Json::array()}, {"log_probability", found.log_probability}, {"overruled", Json::array()}};
    for (const Group& group : task.groups)
      for (const Atom atom : group.atoms)
        if (found.model[atom]) model["atoms"].push_back(task.names[atom]);
    if (task.groups.empty()) model["atoms"] = shown_through_wrappers(program, found.model);
    for (const std::size_t i : found.overruled)
      model["overruled"].push_back({{"read", task.names[readings[i].likeliest()]},
                                    {"taken", task.names[readings[i].chosen(found.model)]}});
    list.push_back(model);
  }
  return list;
}

std::string example_text(const Json& example) {
  const auto list = [](const Json& items) {
    std::string text;
    for (const Json& item : items)
      text += concat(' ', item["atom"].get<std::string>(), ' ', fixed(item["degree"].get<double>(), 3));
    return text;
  };
  std::string text = concat("row ", example["row"].get<int>(), ':',
                            example.contains("models") ? "" : list(example["answers"]) + " ;", " perceived",
                            list(example["perceived"]));
  if (example.contains("violation"))
    text += " ; constraints broken to degree " + fixed(example["violation"].get<double>(), 3);
  text += '\n';
  if (!example.contains("models")) return text;
  for (const Json& model : example["models"]) {
    text += ' ';
    for (const Json& atom : model["atoms"]) text += ' ' + atom.get<std::string>();
    text += " ; log-probability " + fixed(model["log_probability"].get<double>(), 4);
    for (const Json& fact : model["overruled"])
      text +=
          concat(" ; overruled ", fact["read"].get<std::string>(), " by ", fact["taken"].get<std::string>());
    text += '\n';
  }
  return text + (!example["complete"].get<bool>() ? "  stopped at the time limit: this is the best so far\n"
                 : example["models"].empty()      ? "  no stable model\n"
                                                  : "");
}

std::string meaning_of_degrees(const ReasonerSettings& reasoning, bool are_probabilities) {
  if (are_probabilities) return "exact probabilities";
  if (reasoning.kind == Reasoning::exact)
    return "exact upper probabilities: some readings have several stable models";
  if (reasoning.kind == Reasoning::fuzzy) return "fuzzy degrees, not probabilities";
  return concat("estimates from ", reasoning.samples, " sampled worlds: within ",
                fixed(sampling_error(reasoning.samples), 3),
                " with 99% confidence, or wider where constraints are broken");
}

class Infer final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_,
                  "Another program for the model's networks; default: the one it was trained through");
    options.text("--model", model_, "A model from ndprop train", true);
    options.text("--examples", examples_, "Table of examples; labels may be left out", true);
    options.texts("--images", images_, "IDX, .npy or .npz file, or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", columns_, "The table's atom patterns; default: its header, or the model's");
    options.flag("--most-probable", most_probable_,
                 "Find each example's most probable stable model, exactly");
    options.integer("-n,--models", models_, 1, INT32_MAX, "How many of the most probable");
    options.real("--time-limit", seconds_, 0, 1e9, "Seconds of search for each example; 0 is no limit");
    options.flag("--json", json_, "Print one JSON object");
    reasoning_.declare(options, {"exact", "sampled", "fuzzy"});
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    const Limits& limits = machine_.limits;
    const TensorFile file = TensorFile::read(model_, limits);
    const ModelDescription stored = describe_model(file);
    ReadOptions reading = program_.reading(limits);
    reading.wrap_shows = most_probable_;
    TableReader reader(files_.empty() ? std::vector<Source>{{model_ + " (its program)", stored.program}}
                                      : load_sources(files_, limits),
                       reading);
    auto [read, table, wiring] = reader.read({.path = examples_,
                                              .columns = columns_,
                                              .known = stored.columns,
                                              .add_known_labels = files_.empty(),
                                              .folders = picture_folders(images_),
                                              .log = console_log()});
    warn_of_unused_flags(wiring);
    for (NetworkSpec& network : wiring.networks) network = stored_network_for(file, network);
    const Examples examples = read_examples_aloud(
        wiring, table, image_sources(wiring, examples_, images_, limits, console_log()), machine_);

    const auto device = machine_.open();
    const Task& task = wiring.task;
    const auto perceiver = load_model(*device, file, wiring.networks);
    ReasonerRequest request{.settings = perceiver->recipe().reasoning,
                            .may_fall_back = reasoning_.kind.empty()};
    reasoning_.apply(request.settings);
    const std::vector<Slice> slices = slice_task(task, examples.settings, request.settings.costs());
    ChosenReasoner chosen =
        CompileDisplay(reasoning_).choose(*device, task, examples, slices, Purpose::answering, request);
    const ReasonerSettings& reasoning = chosen.settings;
    given.unused_if(task.rules.minimize.empty(), {"--optimal"}, "there are no weak constraints");
    warn_of_unused_reasoning(given, reasoning.kind, request.settings.kind == Reasoning::exact);
    if (!chosen.why.empty())
      note(concat(chosen.why, "; so the answers come from ", describe_reasoning(chosen)));
    const Dataset data(*device, task, examples, std::move(chosen.reasoner));
    const Stopwatch watch;
    const Predictions predictions = perceiver->predict(data);
    const bool exact = data.reasoner->gives_probabilities();
    Json json{{"device", device->description()},
              {"reasoning", reasoning_name(reasoning.kind)},
              {"degrees_are_probabilities", exact},
              {"examples", Json::array()}};
    std::vector<bool> constrained;
    for (const Slice& slice : slices)
      constrained.push_back(reasoning.kind == Reasoning::fuzzy ? slice.has_constraint()
                                                               : slice.is_constrained() || reasoning.optimal);
    double right = 0;
    for (std::size_t e = 0; e < examples.size(); ++e) {
      const std::vector<Uncertain> readings = readings_of(task, predictions, e);
      Json example{{"row", e + 1},
                   {"answers", answers_json(task, predictions, e)},
                   {"perceived", perceived_json(task, readings)}};
      if (most_probable_) {
        const Ranking ranking =
            most_probable_models(task, examples, e, readings, reasoning.costs(), models_, {seconds_});
        example["models"] = models_json(read->program, task, readings, ranking);
        example["complete"] = !ranking.stopped;
        right += !ranking.models.empty() && has_labels(task, ranking.models[0].model, examples.labels_of(e))
                     ? 1
                     : 0;
      } else if (constrained[examples.setting[e]]) {
        example["violation"] = predictions.violations[e];
      }
      if (reasoning.kind == Reasoning::sampled)
        example["error"] = sampling_error(reasoning.samples * (1 - double{predictions.violations[e]}));
      if (json_)
        json["examples"].push_back(std::move(example));
      else
        print(example_text(example));
    }
    json["test_seconds"] = watch.seconds();
    const auto groups = std::ssize(wiring.task.groups);
    bool labelled = groups > 0;
    for (auto row = examples.labels.begin(); row != examples.labels.end(); row += groups)
      labelled = labelled && std::count(row, row + groups, kUnobserved) < groups;
    if (labelled)
      json["inference"] = most_probable_ ? 100 * right / static_cast<double>(examples.size())
                                         : answer_accuracy(predictions, examples);
    if (json_)
      print(json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
    else if (labelled)
      print(concat("inference: ", fixed(json["inference"].get<double>()), "%\n"));
    if (!json_ && !most_probable_) note("the answers' degrees are " + meaning_of_degrees(reasoning, exact));
    return 0;
  }

 private:
  void warn_of_unused_flags(const Wiring& wiring) const {
    given.unused_if(!most_probable_, {"--models", "--time-limit"}, "add --most-probable");
    given.unused({"--seed"}, "a model's answers do not depend on it");
    const auto reads_images = [](const NetworkSpec& network) { return network.features == 0; };
    given.unused_if(std::ranges::none_of(wiring.networks, reads_images), {"--images", "--max-pixels"},
                    "no column is an image");
  }

  std::vector<std::string> files_, images_;
  std::string model_, examples_, columns_;
  int models_ = 1;
  double seconds_ = 0;
  bool most_probable_ = false, json_ = false;
  ReasoningFlags reasoning_;
  ProgramFlags program_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> infer_command() { return std::make_shared<Infer>(); }

}  // namespace ndprop
