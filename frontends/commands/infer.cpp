#include <nlohmann/json.hpp>

#include "engine/io/files.hpp"
#include "engine/perception/model_file.hpp"
#include "engine/perception/readings.hpp"
#include "engine/perception/scores.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/commands/commands.hpp"
#include "frontends/commands/image_sources.hpp"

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

Json models_json(const Task& task, const std::vector<Uncertain>& readings, const Ranking& ranking) {
  Json list = Json::array();
  for (const ProbableModel& found : ranking.models) {
    Json model{
        {"atoms", Json::array()}, {"log_probability", found.log_probability}, {"overruled", Json::array()}};
    for (const Group& group : task.groups)
      for (const Atom atom : group.atoms)
        if (found.model[atom]) model["atoms"].push_back(task.names[atom]);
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

class Infer final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_,
                  "Another program for the model's networks; default: the one it was trained through");
    options.text("--model", model_, "A model from ndprop train", true);
    options.text("--examples", examples_, "Table of examples; labels may be left out", true);
    options.texts("--images", images_, "IDX file or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", columns_, "The table's atom patterns; default: its header, or the model's");
    options.flag("--most-probable", most_probable_,
                 "Find each example's most probable stable model, exactly");
    options.integer("-n,--models", models_, 1, INT32_MAX, "How many of the most probable");
    options.real("--time-limit", seconds_, 0, 1e9, "Seconds of search for each example; 0 is no limit");
    options.flag("--json", json_, "Print one JSON object");
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    const Limits& limits = machine_.limits;
    const TensorFile file = TensorFile::read(model_, limits);
    const ModelDescription stored = describe_model(file);
    const ReadProgram read =
        read_program(files_.empty() ? std::vector<Source>{{model_ + " (its program)", stored.program}}
                                    : load_sources(files_, limits),
                     program_.reading(limits, /*show_all=*/true));
    Table table = Table::parse(read_text(examples_, limits), examples_);
    const std::vector<std::string> names = take_header(table, columns_, stored.columns);
    const Wiring wiring =
        wire(read.program, with_known_roles(names, stored.columns, files_.empty()), table, read.networks);
    const Examples examples =
        read_examples(wiring, table, image_sources(wiring, examples_, images_, limits), limits);

    const auto device = machine_.open();
    const Task& task = wiring.task;
    const auto perceiver = load_model(*device, file, wiring.networks);
    const Dataset data(*device, task, examples,
                       std::make_unique<FuzzyReasoner>(*device, task, examples, specialize(task, examples),
                                                       perceiver->recipe().fuzzy));
    const Stopwatch watch;
    const Predictions predictions = perceiver->predict(data);
    const bool exact = data.reasoner->gives_probabilities();
    Json json{
        {"device", device->description()}, {"degrees_are_probabilities", exact}, {"examples", Json::array()}};
    double right = 0;
    for (std::size_t e = 0; e < examples.size(); ++e) {
      const std::vector<Uncertain> readings = readings_of(task, predictions, e);
      Json example{{"row", e + 1},
                   {"answers", answers_json(task, predictions, e)},
                   {"perceived", perceived_json(task, readings)}};
      if (most_probable_) {
        const Ranking ranking = most_probable_models(task, examples, e, readings, models_, {seconds_});
        example["models"] = models_json(task, readings, ranking);
        example["complete"] = !ranking.stopped;
        right += !ranking.models.empty() && has_labels(task, ranking.models[0].model, examples.labels_of(e))
                     ? 1
                     : 0;
      } else if (data.reasoner->is_constrained(e)) {
        example["violation"] = predictions.violations[e];
      }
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
    if (!json_ && !most_probable_)
      note(exact ? "the answers' degrees are exact probabilities"
                 : "the answers' degrees are fuzzy degrees, not probabilities");
    return 0;
  }

 private:
  std::vector<std::string> files_, images_;
  std::string model_, examples_, columns_;
  int models_ = 1;
  double seconds_ = 0;
  bool most_probable_ = false, json_ = false;
  ProgramFlags program_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> infer_command() { return std::make_shared<Infer>(); }

}  // namespace ndprop
