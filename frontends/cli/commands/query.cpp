// ndprop query: the probability of each shown atom.
#include "frontends/workflows/query.hpp"

#include <cmath>

#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"

namespace ndprop {
namespace {

Json query_json(const QueryResult& result) {
  // Later digits are rounding.
  const auto number = [](double value) {
    return std::strtod(concat(std::setprecision(12), value).c_str(), nullptr);
  };
  Json json{{"exact", result.reasoning == Reasoning::exact},
            {"reasoning", reasoning_name(result.reasoning)},
            {"consistent", number(std::exp(result.log_consistent))}};
  if (result.is_unknown) json.update({{"consistent", nullptr}, {"unknown", true}});
  if (std::isfinite(result.log_consistent) && !result.is_unknown)
    json["log_consistent"] = number(result.log_consistent);
  if (result.reasoning == Reasoning::sampled)
    json.update({{"samples", result.samples},
                 {"error", number(result.error)},
                 {"consistent_error", number(result.consistent_error)}});
  Json::object_t atoms;  // a list, so appending spares a search for each name
  for (const auto& [atom, lower, upper] : result.atoms)
    atoms.push_back({atom, {{"lower", number(lower)}, {"upper", number(upper)}}});
  json["atoms"] = std::move(atoms);
  return json;
}

std::string query_text(const QueryResult& result) {
  if (result.is_unknown) return "Unknown\n";
  const bool estimated = result.reasoning == Reasoning::sampled;
  const auto number = [&](double value) { return concat(std::setprecision(estimated ? 3 : 6), value); };
  std::string text;
  for (const QueryResult::Bounds& bounds : result.atoms)
    text += concat(bounds.atom, ' ', number(bounds.lower),
                   bounds.lower == bounds.upper ? "" : " to " + number(bounds.upper), '\n');
  const double consistent = std::exp(result.log_consistent);
  const bool underflows = consistent == 0 && std::isfinite(result.log_consistent);
  text += concat(text.empty() ? "" : "\n",
                 "Consistent: ", underflows ? concat("exp(", result.log_consistent, ')') : number(consistent),
                 '\n');
  return estimated ? text + describe_estimate(result) + '\n' : text;
}

class Query final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "Programs, as text or aspif; none or - is standard input");
    options.text("--facts", facts_file_,
                 "Rows of 'atom degree [group]', which give #external atoms their probabilities");
    options.texts("--evidence", caller.reading.evidence, "What is observed: ATOM, or 'not ATOM'");
    options.flag("--json", json_, "Print one JSON object");
    declare_reasoning(options, reasoning_, {"exact", "sampled"});
    options.programs();
    machine_.declare(options);
  }

  int run() override {
    constexpr int kNoModel = 20;  // as from solve
    constexpr int kUnknown = 75;  // sysexits.h's, for what may succeed another time
    caller.no_pictures();
    caller.no_tensors();
    std::vector<Source> sources = load_sources(files_, caller.limits());
    const auto phase = caller.begin("grounding and preparing the program");
    UncertainProgram read =
        read_with_facts(std::move(sources), read_facts_file(facts_file_, caller.limits()), caller);
    const QueryResult result =
        run_query(*machine_.open(), std::move(read), reasoning_, machine_.seed, caller);
    print(json_ ? json_text(query_json(result)) : query_text(result));
    const std::string why = why_unanswered(result);
    if (!why.empty()) note(why);
    return why.empty() ? 0 : result.is_unknown ? kUnknown : kNoModel;
  }

 private:
  std::vector<std::string> files_;
  std::string facts_file_;
  bool json_ = false;
  ReasoningOptions reasoning_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> query_command() { return std::make_shared<Query>(); }

}  // namespace ndprop
