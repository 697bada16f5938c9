// Questions about a program with uncertain facts.
#include "frontends/api/handles.hpp"
#include "frontends/workflows/query.hpp"
#include "kernels/cpu/device.hpp"

using namespace ndprop;
using namespace ndprop::api;

namespace {

// The facts are read as a file's rows would be, numbered from 1.
UncertainProgram with_facts(const ndprop_program& given, const ndprop_fact* list, size_t count,
                            std::span<const char* const> evidence = {}) {
  Caller caller = hooked();
  for (const char* literal : evidence)
    caller.reading.evidence.emplace_back(&needed(literal, "options->evidence[i]"));
  if (count == 0) return read_with_facts(given.sources, {}, caller, &given.program);
  Table table{"facts", {{0, {"atom", "degree", "group"}}}};
  for (const ndprop_fact& fact : std::span(&needed(list, "facts"), count))
    table.rows.push_back({table.rows.size(),
                          {&needed(fact.atom, "facts[i].atom"), concat(std::setprecision(17), fact.degree),
                           fact.group == 0 ? "" : concat('g', fact.group)}});
  caller.log.note = ReaderLog::ignore;  // of the header, which is ours
  return read_with_facts(given.sources, table, caller, &given.program);
}

}  // namespace

ndprop_status ndprop_query(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                           ndprop_on_atom on_atom, void* user) {
  const ndprop_query_options options{sizeof options, NDPROP_EXACT, 0, 0, 0, 0, nullptr, 0};
  return ndprop_query_with(program, facts, count, &options, on_atom, user);
}

ndprop_status ndprop_query_with(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                                const ndprop_query_options* options, ndprop_on_atom on_atom, void* user) {
  return guarded("--reasoning --optimal --max-nodes --samples", [&] {
    const ndprop_query_options given = sized(options, "options");
    if (static_cast<unsigned>(given.reasoning) > NDPROP_SAMPLED)
      fail("--reasoning: a query is exact or sampled");
    Caller caller = hooked();
    ReasoningOptions own{.kind = reasoning_name(static_cast<Reasoning>(given.reasoning)),
                         .optimal = given.optimal != 0};
    take(kMaxNodes, given.max_nodes, own.max_nodes, caller);
    take(kSamples, given.samples, own.samples, caller);
    if (given.evidence_count > 0) needed(given.evidence, "options->evidence");
    const QueryResult result = run_query(
        *cpu::open(1),
        with_facts(needed(program, "program"), facts, count, {given.evidence, given.evidence_count}), own,
        given.seed, caller);
    if (const std::string why = why_unanswered(result); !why.empty()) fail(why);
    if (result.reasoning == Reasoning::sampled) caller.log.warn(describe_estimate(result));
    for (const QueryResult::Bounds& bounds : result.atoms)
      needed(on_atom, "on_atom")(0, bounds.atom.c_str(), bounds.lower, bounds.upper, user);
  });
}

ndprop_status ndprop_most_probable(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                                   size_t most, ndprop_on_atom on_atom, void* user) {
  return guarded([&] {
    auto& tell = needed(on_atom, "on_atom");
    const UncertainProgram read = with_facts(needed(program, "program"), facts, count);
    const Ranking ranking = most_probable_of(read, most, hooked().stop());
    if (ranking.stopped) throw Stopped{};
    for (std::size_t i = 0; i < ranking.models.size(); ++i) {
      const ProbableModel& found = ranking.models[i];
      tell(i, nullptr, found.log_probability, found.log_probability, user);
      for (const std::string_view text : read.program.shown(found.model))
        tell(i, std::string(text).c_str(), 1, 1, user);
    }
  });
}
