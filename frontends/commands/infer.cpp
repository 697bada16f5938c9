#include <nlohmann/json.hpp>

#include "datasets/terms.hpp"
#include "engine/io/files.hpp"
#include "engine/perception/model_file.hpp"
#include "engine/search/most_probable.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/commands/commands.hpp"
#include "frontends/commands/image_sources.hpp"

namespace ndprop {
namespace {

using Json = nlohmann::ordered_json;

// Everything known about the examples, turned into one JSON object each.
class Reading {
 public:
  Reading(const Program& program, const Wiring& wiring, const Examples& examples,
          const Predictions& predictions)
      : task_(wiring.task), examples_(examples), predictions_(predictions), names_(task_.rules.atoms) {
    std::ranges::copy(program.names(), names_.begin());
    for (const TableColumn& column : wiring.columns)
      for (const auto& [value, atom] : column.atoms) names_[atom] = fill(column.pattern, value);
    rules_ = task_.rules;
    rules_.minimize = program.minimize;
  }

  Json perceived(std::size_t example) const {
    Json list = Json::array();
    for (const Uncertain& fact : facts(example))
      list.push_back({{"atom", names_[fact.likeliest()]}, {"degree", std::ranges::max(fact.degrees)}});
    return list;
  }

  Json answers(std::size_t example) const {
    Json list = Json::array();
    for (std::size_t g = 0; g < task_.groups.size(); ++g) {
      const Answer answer = predictions_.answers[example * task_.groups.size() + g];
      const Group& group = task_.groups[g];
      if (answer.value >= 0)
        list.push_back({{"atom", names_[group.atoms[answer.value]]}, {"degree", answer.degree}});
      else
        list.push_back({{"atom", "not " + group.name}, {"degree", 1 - answer.degree}});
    }
    return list;
  }

  // Adds "models", and returns whether the best one agrees with the example's labels.
  bool add_most_probable(std::size_t example, std::size_t most, const Stop& stop, Json& json) const {
    Program program = rules_;
    for (const Atom atom : examples_.settings[examples_.setting[example]]) program.add_normal(atom, {});
    const std::vector<Uncertain> uncertain = facts(example);
    const Ranking ranking = most_probable(std::move(program), uncertain, most, stop);
    json["models"] = Json::array();
    json["complete"] = !ranking.stopped;
    for (const ProbableModel& found : ranking.models) {
      Json model{
          {"atoms", Json::array()}, {"log_probability", found.log_probability}, {"overruled", Json::array()}};
      for (const Group& group : task_.groups)
        for (const Atom atom : group.atoms)
          if (found.model[atom]) model["atoms"].push_back(names_[atom]);
      for (const std::size_t i : found.overruled)
        model["overruled"].push_back({{"read", names_[uncertain[i].likeliest()]},
                                      {"taken", names_[uncertain[i].chosen(found.model)]}});
      json["models"].push_back(model);
    }
    bool right = !ranking.models.empty();
    for (std::size_t g = 0; g < task_.groups.size() && right; ++g) {
      const int label = examples_.labels[example * task_.groups.size() + g];
      right = label == kUnobserved ||
              (ranking.models[0].model[task_.groups[g].atoms[std::max(label, 0)]] != 0) == (label >= 0);
    }
    return right;
  }

 private:
  std::vector<Uncertain> facts(std::size_t example) const {
    std::vector<Uncertain> all;
    for (std::size_t n = 0; n < task_.networks.size(); ++n) {
      const std::size_t classes = task_.networks[n].classes.size();
      const float* scores = predictions_.scores[n].data() + example * task_.slots[n].size() * classes;
      for (const Slot& slot : task_.slots[n]) {
        all.push_back({slot, {scores, scores + classes}});
        scores += classes;
      }
    }
    return all;
  }

  const Task& task_;
  const Examples& examples_;
  const Predictions& predictions_;
  std::vector<std::string> names_;
  Program rules_;
};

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
                     program_.reading(limits, true));
    Table table = Table::parse(read_text(examples_, limits), examples_);
    const std::vector<std::string> names = take_header(table, columns_, stored.columns);
    const Wiring wiring =
        wire(read.program, with_known_roles(names, stored.columns, files_.empty()), table, read.networks);
    const Examples examples =
        read_examples(wiring, table, image_sources(wiring.task, examples_, images_, limits), limits);

    const auto device = machine_.open();
    const auto perceiver = load_model(*device, file, wiring.task.networks);
    const Reasoning& reasoning = perceiver->recipe().reasoning;
    const std::vector<Specialized> programs = specialize(wiring.task, examples);
    const Stopwatch watch;
    const Predictions predictions =
        perceiver->predict(Dataset(*device, wiring.task, examples, programs, reasoning.logic));
    const bool exact =
        reasoning.logic == Logic::sum_product && reasoning.iterations == 0 && all_exact(programs);
    Json json{
        {"device", device->description()}, {"degrees_are_probabilities", exact}, {"examples", Json::array()}};
    const Reading reading(read.program, wiring, examples, predictions);
    double right = 0;
    for (std::size_t e = 0; e < examples.size(); ++e) {
      Json example{{"row", e + 1}, {"answers", reading.answers(e)}, {"perceived", reading.perceived(e)}};
      if (programs[examples.setting[e]].violation != kNoAtom && !most_probable_)
        example["violation"] = predictions.violations[e];
      if (most_probable_) right += reading.add_most_probable(e, models_, {seconds_}, example) ? 1 : 0;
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
                                         : predictions.accuracy(examples);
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
