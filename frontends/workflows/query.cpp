#include "frontends/workflows/query.hpp"

#include <cmath>

#include "datasets/tables/facts_file.hpp"
#include "engine/task/terms.hpp"
#include "frontends/language/aspif.hpp"

namespace ndprop {
namespace {

// The first row is a header.
bool shows_all(const Program& program, const Table& facts) {
  const std::vector<std::string_view> names = program.names();
  const std::set<std::string_view> shown(names.begin(), names.end());
  return std::all_of(facts.rows.begin() + 1, facts.rows.end(),
                     [&](const Table::Row& row) { return shown.contains(row.cells[0]); });
}

bool states_unread_evidence(const std::vector<Source>& sources) try {
  constexpr std::string_view kEvidence = "evidence(";
  bool is_stated = false;
  for (const Source& source : sources) {
    if (source.text.find(kEvidence) == std::string::npos || looks_like_aspif(source.text)) continue;
    const std::string text = without_comments(source.text);
    for (std::size_t at = 0; at < text.size(); at = statement_end(text, at)) {
      const std::string_view statement =
          trim(std::string_view(text).substr(at, statement_end(text, at) - at));
      is_stated = is_stated || statement.starts_with(kEvidence);
      if (statement.find(kEvidence, 1) != std::string_view::npos) return false;
    }
  }
  return is_stated;
} catch (const Error&) {
  return false;  // reading the program names the place
}

// A rule of one head is one atom, as a row of a facts file is.
void add_chances(UncertainProgram& read) {
  const Chances& chances = read.program.chances;
  for (const LearntProbability& learnt : chances.learnt)
    if (!learnt.has_value)
      throw Error(concat(learnt.place, ": error: the probability of ", learnt.head, " is yet to be learnt; ",
                         "ndprop train --out-program fills it in"),
                  Error::Kind::program);
  if (chances.instances.empty()) return;
  if (read.names.empty())
    for (const std::string_view name : read.program.names()) read.names.emplace_back(name);
  read.names.resize(read.program.atoms);
  for (const Chance& chance : chances.instances) {
    Uncertain& fact = read.facts.emplace_back();
    for (const Chance::Outcome& outcome : chance.outcomes) {
      if (outcome.learnt == Chance::kRest && fact.atoms.size() == 1) continue;
      fact.atoms.push_back(outcome.atom);
      fact.degrees.push_back(outcome.probability);
      read.names[outcome.atom] = outcome.head;
    }
  }
}

void warn_of_what_is_left_out(const UncertainProgram& read, const Caller& caller) {
  if (read.has_unread_evidence)
    caller.log.warn(
        "evidence(...) is a fact like any other here, and no rule reads it; write evidence as a constraint, "
        "such as :- not wet. Or pass it with --evidence.");
  std::map<Atom, External> left = read.program.externals;
  for (const Uncertain& fact : read.facts)
    for (const Atom atom : fact.atoms) left.erase(atom);
  for (std::uint32_t r = 0; r < read.program.rule_count(); ++r)
    for (const Atom head : read.program.rule(r).head) left.erase(head);
  std::erase_if(left, [](const auto& entry) { return entry.second != External::off; });
  if (left.empty()) return;
  const Atom first = left.begin()->first;
  const std::string name(read.names.empty() ? read.program.names()[first] : read.names[first]);
  caller.log.warn(concat("no degree is given for the #external ",
                         name.empty() ? "atom that #show hides" : name,
                         left.size() > 1 ? concat(", nor for ", left.size() - 1, " more, so they are false")
                                         : ", so it is false"));
}

}  // namespace

std::optional<Table> read_facts_file(const std::string& path, const Limits& limits) {
  return path.empty() ? std::nullopt : std::optional(parse_facts(read_text(path, limits), path));
}

UncertainProgram read_with_facts(std::vector<Source> sources, const std::optional<Table>& facts,
                                 const Caller& caller, const Program* grounded) {
  // #show would hide the facts' names, so they are shown once more, wrapped.
  const bool wraps = facts && !sources.empty() &&
                     !std::ranges::any_of(sources, looks_like_aspif, &Source::text) &&
                     !(grounded && shows_all(*grounded, *facts));
  if (wraps) sources.push_back({facts->name, show_facts(*facts), /*is_generated=*/true});
  const bool has_evidence = states_unread_evidence(sources);
  ReadOptions options = caller.reading;
  if (grounded && options.evidence.empty()) options.on_warning = nullptr;  // they were given then
  const bool is_ready = grounded && (sources.empty() || (!wraps && options.evidence.empty()));
  UncertainProgram read{is_ready ? *grounded : read_program(std::move(sources), options).program};
  if (is_ready) observe_by_name(read.program, options.evidence);
  read.has_unread_evidence = has_evidence && read.program.chances.empty();
  if (facts) {
    read.names = take_fact_names(read.program);
    read.facts = read_facts(*facts, read.program, read.names, caller.log);
    read.facts_name = facts->name;
  }
  add_chances(read);
  return read;
}

Ranking most_probable_of(const UncertainProgram& read, std::size_t most, const Stop& stop) {
  Program program = read.program;
  if (program.chances.refuted) program.assumptions.push_back(negative(*program.chances.refuted));
  return most_probable(std::move(program), read.facts, most, stop);
}

QueryResult run_query(Device& device, UncertainProgram read, const ReasoningOptions& options,
                      std::uint32_t seed, const Caller& caller) {
  for (Uncertain& fact : read.facts) normalise_group(fact, read.names, read.facts_name, caller.log);
  warn_of_what_is_left_out(read, caller);
  const Compiling compiling(options, caller);
  std::unique_ptr<Progress> sampling = options.kind == "sampled" ? caller.begin("sampling") : nullptr;
  QueryRequest request{
      .budget = compiling.budget(), .samples = options.samples, .seed = seed, .optimal = options.optimal};
  request.on_fallback = [&](const std::string& why) {
    caller.log.note(why + ", so worlds are sampled, and the results are estimates");
    sampling = caller.begin("sampling");
  };
  if (!options.kind.empty()) request.reasoning = reasoning_named(options.kind);
  QueryResult result = query(device, read.program, read.facts, request);
  warn_of_idle(caller, {.kind = result.reasoning, .optimal = options.optimal},
               request.reasoning != Reasoning::sampled, read.program);
  caller.unused_if(result.reasoning == Reasoning::exact, {"--seed", "--threads", "--device"},
                   "an exact query draws nothing at random, and runs on one CPU thread");
  return result;
}

std::string describe_estimate(const QueryResult& result) {
  return concat("Estimated from ", result.samples, " sampled worlds: each is within ", std::setprecision(3),
                result.error, " with 99% confidence");
}

std::string why_unanswered(const QueryResult& result) {
  if (result.is_unknown)
    return concat(
        "the answer is unknown: ", result.samples_with_model, " of the ", result.samples,
        " sampled worlds had a stable model; raise --samples, or reason exactly with more --max-nodes");
  if (std::isfinite(result.log_consistent)) return "";
  return concat("the program has no stable model",
                result.has_evidence ? " that agrees with the evidence" : "", " in any world",
                result.has_model ? " of probability above 0" : "");
}

}  // namespace ndprop
