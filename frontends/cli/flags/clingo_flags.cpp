#include "frontends/cli/flags/clingo_flags.hpp"

#include <algorithm>
#include <map>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

template <class Value>
Value one_of(const std::map<std::string, Value>& values, const std::string& word, const char* flag) {
  if (const auto found = values.find(word); found != values.end()) return found->second;
  std::string all;
  for (const auto& [name, value] : values) all += (all.empty() ? "" : "|") + name;
  fail(flag, ": '", word, "' is not one of ", all);
}

std::string first_field(const std::string& text) { return text.substr(0, text.find(',')); }

std::vector<Weight> numbers_in(const std::string& text, const char* flag, Weight low, Weight high) {
  std::vector<Weight> numbers;
  for (const std::string& field : split_outside_brackets(text, ",")) {
    const std::optional<long long> number = to_integer(field);
    if (!number) fail(flag, ": '", field, "' is not a whole number");
    if (*number < low || *number > high) fail(flag, ": ", field, " is not from ", low, " to ", high);
    numbers.push_back(*number);
  }
  if (numbers.empty()) fail(flag, ": a number is missing");
  return numbers;
}

}  // namespace

void ClingoFlags::declare(Options& options) {
  options.choice("--outf", outf_, {"0", "2"}, "2 is JSON");
  options.flag("--json", format.json, "The same as --outf=2");
  options.flag("-q{2},--quiet{2}", quiet_, "=MODELS[,COSTS]: print 0 all, 1 the last or the optimal, 2 none");
  options.flag("-V{2},--verbose{2}", verbose_, "-V0 prints only models and the result");
  options.flag("-s{1},--stats{1}", stats_, "Print counts of the search");
  options.text("--opt-mode", opt_mode_, "opt|optN|enum|ignore[,BOUND...]; optN lists all optimal models");
  options.text("-e,--enum-mode", enum_mode_, "brave|cautious: what is shown in some model, or in all");
  options.flag("--project{auto}", project_,
               "[=show|project]: one model for each way the shown or #project atoms can be");
  options.texts("-W,--warn", warnings, "none, all, or [no-] one of gringo's warnings");
  options.flag("--text", text, "Do not solve, but print the ground rules");
  for (const char* names : {"-t,--parallel-mode", "--configuration", "--heuristic", "--opt-strategy"})
    options.text(names, unused_, "Accepted for clingo's sake; it changes nothing");
  options.flag("--single-shot", single_shot_, "Always so");
}

std::string ClingoFlags::respell(const std::string& word) {
  if (word.size() < 3 || word[0] != '-' || word[1] == '-') return word;
  const std::string value(trim(std::string_view(word).substr(2)));
  const std::map<char, std::string> with_levels{{'q', "--quiet="}, {'V', "--verbose="}, {'s', "--stats="}};
  if (with_levels.contains(word[1]) && value.find_first_not_of("0123456789,") == std::string::npos)
    return with_levels.at(word[1]) + value;
  return word.substr(0, 2) + value;
}

void ClingoFlags::read_opt_mode() {
  const std::string mode = first_field(opt_mode_);
  ignores_costs = mode == "ignore";
  enumeration.optimising = one_of<Optimising>({{"opt", Optimising::improve},
                                               {"optN", Optimising::all_optimal},
                                               {"enum", Optimising::within_bound},
                                               {"ignore", Optimising::improve}},
                                              mode, "--opt-mode");
  if (mode != opt_mode_)
    enumeration.bound = numbers_in(opt_mode_.substr(mode.size() + 1), "--opt-mode", INT64_MIN, INT64_MAX);
}

// The third level of --quiet is for the calls of a multi-shot run.
void ClingoFlags::read_levels() {
  const std::vector<Weight> quiet = numbers_in(quiet_, "--quiet", 0, 2);
  if (quiet.size() > 3) fail("--quiet takes at most three levels, not ", quiet_);
  format.models = static_cast<Printed>(quiet[0]);
  format.costs = static_cast<Printed>(quiet[quiet.size() > 1 ? 1 : 0]);
  format.verbosity = static_cast<int>(numbers_in(verbose_, "--verbose", 0, INT32_MAX)[0]);
  format.stats = numbers_in(stats_, "--stats", 0, 2)[0] > 0;
}

void ClingoFlags::read(const Caller& caller) {
  caller.unused_if(format.json && outf_ == "0", {"--outf"}, "--json is given too");
  format.json = format.json || outf_ == "2";
  read_levels();
  read_opt_mode();
  using enum Consequences;
  enumeration.consequences = one_of<Consequences>(
      {{"auto", none}, {"bt", none}, {"record", none}, {"brave", brave}, {"cautious", cautious}}, enum_mode_,
      "--enum-mode");
  enumeration.projection = one_of<Projection>({{"no", Projection::none},
                                               {"auto", Projection::automatic},
                                               {"show", Projection::shown},
                                               {"project", Projection::declared}},
                                              first_field(project_), "--project");
  format.consequences = enumeration.consequences;
  format.seeks_optimum = enumeration.optimising != Optimising::within_bound;
  for (const std::string& warning : warnings) {
    const std::vector<std::string> kinds{"atom-undefined", "file-included", "operation-undefined",
                                         "global-variable", "other"};
    if (warning != "none" && warning != "all" &&
        std::ranges::count(kinds, warning.substr(warning.starts_with("no-") ? 3 : 0)) == 0)
      fail("--warn: there is no warning '", warning, '\'');
  }
  caller.unused({"--parallel-mode"}, "one program is searched by one thread; see --each");
  caller.unused({"--configuration", "--opt-strategy"}, "the search has one configuration");
  caller.unused({"--single-shot"}, "every run is a single shot");
  caller.unused({"--heuristic"}, "the search has its own, and does not read #heuristic");
}

}  // namespace ndprop
