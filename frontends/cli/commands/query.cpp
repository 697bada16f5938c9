// ndprop query: the probability of each shown atom.
#include "engine/reasoner/query.hpp"

#include <cmath>

#include "datasets/tables/facts_file.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/commands/uncertain_program.hpp"
#include "frontends/cli/flags/reasoning_flags.hpp"

namespace ndprop {
namespace {

std::string json_number(double value) { return concat(std::setprecision(12), value); }

std::string query_json(const QueryResult& result) {
  std::string text = concat("{\n  \"exact\": ", result.reasoning == Reasoning::exact ? "true" : "false",
                            ",\n  \"reasoning\": \"", reasoning_name(result.reasoning),
                            "\",\n  \"consistent\": ", json_number(std::exp(result.log_consistent)));
  if (std::isfinite(result.log_consistent))
    text += ",\n  \"log_consistent\": " + json_number(result.log_consistent);
  if (result.reasoning == Reasoning::sampled)
    text += concat(",\n  \"samples\": ", result.samples, ",\n  \"error\": ", json_number(result.error),
                   ",\n  \"consistent_error\": ", json_number(result.consistent_error));
  text += ",\n  \"atoms\": {";
  for (const QueryResult::Bounds& bounds : result.atoms)
    text +=
        concat(&bounds == result.atoms.data() ? "\n    " : ",\n    ", json_string(bounds.atom),
               ": {\"lower\": ", json_number(bounds.lower), ", \"upper\": ", json_number(bounds.upper), '}');
  return text + (result.atoms.empty() ? "}\n}\n" : "\n  }\n}\n");
}

std::string query_text(const QueryResult& result) {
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
  if (estimated && result.has_model)
    text += concat("Estimated from ", result.samples, " sampled worlds: each is within ",
                   number(result.error), " with 99% confidence\n");
  return text;
}

class Query final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "Programs, as text or aspif; none or - is standard input");
    options.text("--facts", facts_file_,
                 "Rows of 'atom degree [group]', which give #external atoms their probabilities");
    options.flag("--json", json_, "Print one JSON object");
    reasoning_.declare(options, {"exact", "sampled"});
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    constexpr int kNoModel = 20;  // as from solve
    no_pictures(given);
    no_tensors(given);
    UncertainProgram read = read_input();
    for (Uncertain& fact : read.facts) normalise_group(fact, read.names, facts_file_, console_log());
    if (!read.program.minimize.empty() && !reasoning_.optimal)
      warn("the program's costs play no part without --optimal");
    given.unused_if(read.program.minimize.empty(), {"--optimal"}, "the program has no costs");
    const QueryResult result = ask(read);
    warn_of_unused_reasoning(given, result.reasoning, reasoning_.kind != "sampled");
    given.unused_if(result.reasoning == Reasoning::exact, {"--seed", "--threads", "--device"},
                    "an exact query draws nothing at random, and runs on one CPU thread");
    if (!result.why.empty()) note(result.why + ", so these are estimates");
    print(json_ ? query_json(result) : query_text(result));
    if (std::isfinite(result.log_consistent)) return 0;
    if (result.reasoning == Reasoning::sampled) {
      note(concat(
          "none of the ", result.samples,
          " sampled worlds has a stable model, so nothing can be estimated; raise --samples or --max-nodes"));
      return kNoModel;
    }
    note(result.has_model ? "the program has no stable model in any world of probability above 0"
                          : "the program has no stable model in any world");
    return kNoModel;
  }

 private:
  UncertainProgram read_input() const {
    std::vector<Source> sources = load_sources(files_, machine_.limits);
    const ReadOptions options = program_.reading(machine_.limits);
    if (facts_file_.empty()) return {read_program(std::move(sources), options).program, {}, {}};
    return read_with_facts(std::move(sources), facts_file_, options);
  }

  QueryResult ask(const UncertainProgram& read) const {
    const CompileDisplay display(reasoning_);
    QueryRequest request{.budget = display.budget(),
                         .samples = reasoning_.samples,
                         .seed = static_cast<std::uint32_t>(machine_.seed),
                         .optimal = reasoning_.optimal};
    if (!reasoning_.kind.empty()) request.reasoning = reasoning_named(reasoning_.kind);
    return query(*machine_.open(), read.program, read.facts, request);
  }

  std::vector<std::string> files_;
  std::string facts_file_;
  bool json_ = false;
  ReasoningFlags reasoning_;
  ProgramFlags program_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> query_command() { return std::make_shared<Query>(); }

}  // namespace ndprop
