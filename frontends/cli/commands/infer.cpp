// ndprop infer: a trained model's answers to a table.
#include "frontends/workflows/infer.hpp"
#include "frontends/cli/output/training_report.hpp"

#include "engine/reasoner/world_reasoner.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"

namespace ndprop {
namespace {

Json row_json(const InferredRow& row, bool has_models) {
  const auto list = [](const std::vector<InferredRow::Degree>& items) {
    Json all = Json::array();
    for (const auto& [atom, degree] : items) all.push_back({{"atom", atom}, {"degree", degree}});
    return all;
  };
  Json json{{"row", row.index + 1}, {"answers", list(row.answers)}, {"perceived", list(row.perceived)}};
  if (has_models) json.update({{"models", Json::array()}, {"complete", row.complete}});
  for (const InferredRow::Model& model : row.models) {
    Json overruled = Json::array();
    for (const auto& [read, taken] : model.overruled) overruled.push_back({{"read", read}, {"taken", taken}});
    json["models"].push_back(
        {{"atoms", model.atoms}, {"log_probability", model.log_probability}, {"overruled", overruled}});
  }
  if (row.violation) json["violation"] = *row.violation;
  if (row.error) json["error"] = *row.error;
  if (row.is_unknown) json["unknown"] = true;
  return json;
}

std::string row_text(const InferredRow& row, bool has_models) {
  const auto list = [](const std::vector<InferredRow::Degree>& items) {
    std::string text;
    for (const auto& [atom, degree] : items) text += concat(' ', atom, ' ', fixed(degree, 3));
    return text;
  };
  std::string text = concat("row ", row.index + 1, ':',
                            has_models       ? ""
                            : row.is_unknown ? " unknown ;"
                                             : list(row.answers) + " ;",
                            " perceived", list(row.perceived));
  if (row.violation) text += " ; constraints broken to degree " + fixed(*row.violation, 3);
  text += '\n';
  for (const InferredRow::Model& model : row.models) {
    text += ' ';
    for (const std::string& atom : model.atoms) text += ' ' + atom;
    text += " ; log-probability " + fixed(model.log_probability, 4);
    for (const auto& [read, taken] : model.overruled) text += concat(" ; overruled ", read, " by ", taken);
    text += '\n';
  }
  return text + (!row.complete                      ? "  stopped at the time limit: this is the best so far\n"
                 : has_models && row.models.empty() ? "  no stable model\n"
                                                    : "");
}

std::string meaning_of_degrees(const ReasonerSettings& reasoning, bool are_probabilities) {
  if (are_probabilities) return "exact probabilities";
  if (reasoning.kind == Reasoning::exact)
    return "exact upper probabilities: some readings have several stable models";
  if (reasoning.kind == Reasoning::piecewise)
    return "1 or 0, as in the most probable stable model, wherever nothing compiles";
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
    options.text("--examples", options_.table.path, "Table of examples; labels may be left out", true);
    options.texts("--images", options_.table.images,
                  "IDX, .npy or .npz file, or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", options_.table.columns,
                 "The table's atom patterns; default: its header, or the model's");
    options.flag("--most-probable", options_.most_probable,
                 "Find each example's most probable stable model, exactly");
    options.integer("-n,--models", options_.models, 1, INT32_MAX, "How many of the most probable");
    options.real("--time-limit", options_.seconds, 0, 1e9,
                 "Seconds of search for each example; 0 is no limit");
    options.flag("--json", json_, "Print one JSON object");
    declare_reasoning(options, options_.reasoning, {"exact", "sampled", "piecewise", "fuzzy"});
    options.programs();
    machine_.declare(options);
  }

  int run() override {
    const TensorFile model = TensorFile::read(model_, caller.limits());
    if (!files_.empty()) options_.program = load_sources(files_, caller.limits());
    options_.threads = machine_.threads;
    const auto device = machine_.open();
    Json rows = Json::array();
    const Inference result = infer(*device, model, options_, caller, [&](const InferredRow& row) {
      json_ ? rows.push_back(row_json(row, options_.most_probable))
            : print(row_text(row, options_.most_probable));
    });
    Json json{{"device", device->description()},
              {"reasoning", reasoning_name(result.reasoning.kind)},
              {"examples_by_reasoning", counts_json(result.counts)},
              {"degrees_are_probabilities", result.gives_probabilities},
              {"examples", std::move(rows)},
              {"test_seconds", result.seconds}};
    if (result.accuracy) json["inference"] = *result.accuracy;
    if (json_)
      print(json_text(json));
    else if (result.accuracy)
      print(concat("inference: ", fixed(*result.accuracy), "%\n"));
    if (!json_ && !options_.most_probable)
      note("the answers' degrees are " + meaning_of_degrees(result.reasoning, result.gives_probabilities));
    return 0;
  }

 private:
  std::vector<std::string> files_;
  std::string model_;
  InferOptions options_;
  bool json_ = false;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> infer_command() { return std::make_shared<Infer>(); }

}  // namespace ndprop
