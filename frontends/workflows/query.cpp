#include "frontends/workflows/query.hpp"

#include <cmath>

#include "datasets/tables/facts_file.hpp"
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
  if (wraps) sources.push_back({facts->name, show_facts(*facts)});
  ReadOptions options = caller.reading;
  if (grounded) options.on_warning = nullptr;  // they were given then
  UncertainProgram read{grounded && !wraps ? *grounded : read_program(std::move(sources), options).program};
  if (!facts) return read;
  read.names = take_fact_names(read.program);
  read.facts = read_facts(*facts, read.program, read.names, caller.log);
  read.facts_name = facts->name;
  return read;
}

QueryResult run_query(Device& device, UncertainProgram read, const ReasoningOptions& options,
                      std::uint32_t seed, const Caller& caller) {
  for (Uncertain& fact : read.facts) normalise_group(fact, read.names, read.facts_name, caller.log);
  const Compiling compiling(options, caller);
  QueryRequest request{
      .budget = compiling.budget(), .samples = options.samples, .seed = seed, .optimal = options.optimal};
  if (!options.kind.empty()) request.reasoning = reasoning_named(options.kind);
  QueryResult result = query(device, read.program, read.facts, request);
  warn_of_idle(caller, {.kind = result.reasoning, .optimal = options.optimal},
               request.reasoning != Reasoning::sampled, read.program);
  caller.unused_if(result.reasoning == Reasoning::exact, {"--seed", "--threads", "--device"},
                   "an exact query draws nothing at random, and runs on one CPU thread");
  if (!result.why.empty()) caller.log.note(result.why + ", so these are estimates");
  return result;
}

std::string why_unanswered(const QueryResult& result) {
  if (std::isfinite(result.log_consistent)) return "";
  if (result.reasoning == Reasoning::sampled)
    return concat(
        "none of the ", result.samples,
        " sampled worlds has a stable model, so nothing can be estimated; raise --samples or --max-nodes");
  return concat("the program has no stable model in any world",
                result.has_model ? " of probability above 0" : "");
}

}  // namespace ndprop
