#include "frontends/cli/output/answers.hpp"

#include <cmath>
#include <ctime>

#include "frontends/cli/output/console.hpp"

namespace ndprop {
namespace {

template <class Items, class Format>
std::string joined(const Items& items, const char* separator, const Format& format) {
  std::string text;
  for (const auto& item : items) {
    if (&item != items.data()) text += separator;
    text += format(item);
  }
  return text;
}

std::string numbers(const std::vector<Weight>& costs, const char* separator) {
  return joined(costs, separator, [](Weight cost) { return std::to_string(cost); });
}

const char* known(bool is_known) { return is_known ? "yes" : "unknown"; }

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double to_milliseconds(double seconds) { return std::round(1000 * seconds) / 1000; }

Json json_count(const ConsequenceCount& count) { return {{"True", count.certain}, {"Open", count.open}}; }

// Witnesses are written as they are found, so the object round them is written in two parts. This gives an
// object's members without its braces.
std::string members_of(const Json& object) {
  const std::string text = json_text(object);
  return text.substr(1, text.rfind("\n}") - 1);
}

const char* finder(const PolicyCounts& counts) { return counts.found_first_model ? "policy" : "search"; }

}  // namespace

AnswerWriter::AnswerWriter(Sink sink, const AnswerFormat& format, const std::vector<std::string>& inputs)
    : sink_(std::move(sink)), format_(format) {
  if (format_.json)
    sink_('{' + members_of({{"Solver", "ndprop version " NDPROP_VERSION}, {"Input", inputs}}) +
          ",\n  \"Call\": [\n    {\n      \"Start\": 0.0");
  else if (format_.verbosity > 0)
    sink_("ndprop version " NDPROP_VERSION "\nReading from " + inputs[0] +
          (inputs.size() > 1 ? " ...\n" : "\n"));
}

void AnswerWriter::begin_solving(const Program& program) {
  const std::lock_guard lock(mutex_);
  solving_from_ = watch_.seconds();
  rules_ = program.rule_count();
  atoms_ = program.atoms;
  if (code_ || format_.json || format_.verbosity == 0) return;
  if (format_.verbosity > 1) sink_("Reading      : " + fixed(*solving_from_, 3) + "s\n");
  sink_("Solving...\n");
}

std::string AnswerWriter::as_json(const Witness& witness, bool atoms, bool costs) const {
  Json json{{"Time", to_milliseconds(watch_.seconds())}};
  if (atoms) json["Value"] = witness.atoms;
  if (costs && witness.consequences) json["Consequences"] = json_count(*witness.consequences);
  if (costs && !witness.costs.empty()) json["Costs"] = witness.costs;
  if (atoms && witness.log_probability)
    json.update({{"LogProbability", *witness.log_probability}, {"Overruled", witness.overruled}});
  return (written_ == 0 ? ",\n      \"Witnesses\": [\n        " : ",\n        ") +
         json_text(json, /*compact=*/true);
}

// The numbers start again with the optimal models.
std::string AnswerWriter::as_text(const Witness& witness, bool atoms, bool costs) const {
  std::string text;
  if (format_.verbosity > 0) text = "Answer: " + std::to_string(optimal_ > 0 ? optimal_ : count_) + '\n';
  if (atoms) text += joined(witness.atoms, " ", std::identity{}) + '\n';
  if (const auto& count = witness.consequences; costs && count)
    text += concat("Consequences: [", count->certain, ';', count->certain + count->open, "]\n");
  if (costs && !witness.costs.empty()) text += "Optimization: " + numbers(witness.costs, " ") + '\n';
  if (atoms && witness.log_probability)
    text += concat("Log-probability: ", fixed(*witness.log_probability, 6),
                   "\nOverruled: ", joined(witness.overruled, " ", std::identity{}), '\n');
  return text;
}

void AnswerWriter::write(const Witness& witness, Printed level) {
  const bool atoms = format_.models <= level,
             costs = format_.costs <= level && (witness.consequences || !witness.costs.empty());
  if (!atoms && !costs) return;
  sink_(format_.json ? as_json(witness, atoms, costs) : as_text(witness, atoms, costs));
  ++written_;
}

void AnswerWriter::add(Witness witness) {
  const std::lock_guard lock(mutex_);
  if (code_) return;
  if (++count_ == 1) first_model_after_ = solving_seconds();
  if (witness.is_optimal) ++optimal_;
  const bool is_best = witness.is_optimal && !witness.consequences,
             has_costs = witness.consequences || !witness.costs.empty();
  write(witness, is_best ? Printed::best : Printed::all);
  last_is_due_ =
      !is_best && (format_.models == Printed::best || (has_costs && format_.costs == Printed::best));
  last_ = std::move(witness);
}

const char* AnswerWriter::result(const Ending& ending) const {
  if (count_ == 0) return ending.exhausted ? "UNSATISFIABLE" : "UNKNOWN";
  return !last_.costs.empty() && knows_optimum(ending) ? "OPTIMUM FOUND" : "SATISFIABLE";
}

std::string AnswerWriter::text_summary(const Ending& ending) const {
  std::string text = concat(result(ending), '\n');
  if (format_.verbosity == 0 && !format_.stats) return text;
  const auto line = [&](std::string key, const auto&... value) {
    key.resize(std::string_view("Optimization ").size(), ' ');
    text += concat(key, ": ", value..., '\n');
  };
  const char* more = ending.exhausted ? "" : "+";
  text += '\n';
  if (ending.cut != Ending::Cut::no)
    line(ending.cut == Ending::Cut::time_limit ? "TIME LIMIT" : "INTERRUPTED", 1);
  line("Models", count_, more);
  if (last_.consequences)
    line(format_.consequences == Consequences::brave ? "  Brave" : "  Cautious", known(ending.exhausted));
  if (!last_.costs.empty()) line("  Optimum", known(knows_optimum(ending)));
  if (optimal_ > 1) line("  Optimal", optimal_);
  if (!last_.costs.empty() && format_.seeks_optimum) line("Optimization", numbers(last_.costs, " "));
  if (last_.consequences) line("Consequences", last_.consequences->certain, more);
  line("Calls", 1);
  line("Time", fixed(watch_.seconds(), 3), "s (Solving: ", fixed(solving_seconds()),
       "s 1st Model: ", fixed(first_model_after_), "s)");
  line("CPU Time", fixed(cpu_seconds(), 3), 's');
  if (!format_.stats || !solving_from_) return text;
  if (ending.counts) {
    text += '\n';
    line("Choices", ending.counts->choices);
    line("Conflicts", ending.counts->conflicts);
    line("Restarts", ending.counts->restarts);
  }
  if (ending.policy) {
    line("Iterations", ending.policy->iterations);
    if (count_ > 0) line("Found by", finder(*ending.policy));
  }
  text += '\n';
  line("Rules", rules_);
  line("Atoms", atoms_);
  if (ending.counts) line("Variables", ending.counts->variables);
  return text;
}

std::string AnswerWriter::json_summary(const Ending& ending) const {
  const double seconds = to_milliseconds(watch_.seconds());
  const auto end_with = [&](const Json& rest) {
    return concat(written_ > 0 ? "\n      ]" : "", ",\n      \"Stop\": ", Json(seconds), "\n    }\n  ],",
                  members_of(rest), "\n}\n");
  };
  Json json{{"Result", result(ending)}};
  if (format_.verbosity == 0 && !format_.stats) return end_with(json);
  if (ending.cut == Ending::Cut::time_limit) json["TIME LIMIT"] = 1;
  if (ending.cut != Ending::Cut::no) json["INTERRUPTED"] = 1;
  Json& models = json["Models"] = {{"Number", count_}, {"More", ending.exhausted ? "no" : "yes"}};
  if (last_.consequences)
    models.update(
        {{format_.consequences == Consequences::brave ? "Brave" : "Cautious", known(ending.exhausted)},
         {"Consequences", json_count(*last_.consequences)}});
  if (!last_.costs.empty() && format_.seeks_optimum)
    models.update({{"Optimum", known(knows_optimum(ending))},
                   {"Optimal", std::max<std::size_t>(optimal_, ending.exhausted ? 1 : 0)},
                   {"Costs", last_.costs}});
  json["Calls"] = 1;
  json["Time"] = {{"Total", seconds},
                  {"Solve", to_milliseconds(solving_seconds())},
                  {"Model", to_milliseconds(first_model_after_)},
                  {"CPU", to_milliseconds(cpu_seconds())}};
  if (!format_.stats || !solving_from_) return end_with(json);
  json["Stats"]["LP"] = {{"Rules", {{"Original", rules_}}}, {"Atoms", atoms_}};
  if (const auto& counts = ending.counts) {
    json["Stats"]["Core"] = {
        {"Choices", counts->choices}, {"Conflicts", counts->conflicts}, {"Restarts", counts->restarts}};
    json["Stats"]["Problem"]["Variables"] = counts->variables;
  }
  if (ending.policy) {
    json["Stats"]["Portfolio"]["Iterations"] = ending.policy->iterations;
    if (count_ > 0) json["Stats"]["Portfolio"]["FoundBy"] = finder(*ending.policy);
  }
  return end_with(json);
}

int AnswerWriter::finish(const Ending& ending) {
  const std::lock_guard lock(mutex_);
  if (code_) return *code_;
  // No model changed what was still open.
  if (auto& count = last_.consequences; count && ending.exhausted)
    count = {count->certain + (format_.consequences == Consequences::cautious ? count->open : 0), 0};
  if (last_is_due_) write(last_, Printed::best);
  sink_(format_.json ? json_summary(ending) : text_summary(ending));
  code_ = (count_ > 0 ? 10 : 0) + (ending.exhausted ? 20 : 0) + (ending.cut == Ending::Cut::no ? 0 : 1);
  return *code_;
}

}  // namespace ndprop
