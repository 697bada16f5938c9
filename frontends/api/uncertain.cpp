// Questions about a program with uncertain facts.
#include <cmath>
#include <iomanip>

#include "datasets/tables/facts_file.hpp"
#include "engine/reasoner/query.hpp"
#include "frontends/api/handles.hpp"
#include "frontends/language/aspif.hpp"
#include "kernels/cpu/device.hpp"

using namespace ndprop;
using namespace ndprop::api;

namespace {

struct ProgramWithFacts {
  // The facts are read as a file's rows would be, numbered from 1.
  ProgramWithFacts(const ndprop_program& given, const ndprop_fact* list, size_t count)
      : program(given.program) {
    if (count == 0) return;
    Table table{"facts", {{0, {"atom", "degree", "group"}}}};
    for (const ndprop_fact& fact : std::span(&needed(list, "facts"), count))
      table.rows.push_back({table.rows.size(),
                            {&needed(fact.atom, "facts[i].atom"), concat(std::setprecision(17), fact.degree),
                             fact.group == 0 ? "" : concat('g', fact.group)}});
    names = given.names;
    const auto is_hidden = [&](const ndprop_fact& fact) { return !given.atoms.contains(fact.atom); };
    if (std::any_of(list, list + count, is_hidden) && !given.sources.empty() &&
        !looks_like_aspif(given.sources[0].text)) {
      std::vector<Source> sources = given.sources;
      sources.push_back({table.name, show_facts(table)});
      ReadOptions options = hooked_reading();
      options.on_warning = nullptr;  // they were given when it was read
      program = read_program(std::move(sources), options).program;
      names = take_fact_names(program);
    }
    facts = read_facts(table, program, names, {.warn = hooked_log().warn});
  }

  Program program;
  std::vector<std::string> names;
  std::vector<Uncertain> facts;
};

}  // namespace

ndprop_status ndprop_query(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                           ndprop_on_atom on_atom, void* user) {
  return guarded([&] {
    ProgramWithFacts read(needed(program, "program"), facts, count);
    for (Uncertain& fact : read.facts) normalise_group(fact, read.names, "facts", hooked_log());
    const QueryResult result = query(*cpu::open(1), read.program, read.facts,
                                     {.reasoning = Reasoning::exact, .budget = {.stop = hooked_stop()}});
    if (std::isinf(result.log_consistent))
      fail("the program has no stable model in any world of probability above 0");
    for (const QueryResult::Bounds& bounds : result.atoms)
      needed(on_atom, "on_atom")(0, bounds.atom.c_str(), bounds.lower, bounds.upper, user);
  });
}

ndprop_status ndprop_most_probable(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                                   size_t most, ndprop_on_atom on_atom, void* user) {
  return guarded([&] {
    auto& tell = needed(on_atom, "on_atom");
    const ProgramWithFacts read(needed(program, "program"), facts, count);
    const Ranking ranking = most_probable(read.program, read.facts, most, hooked_stop());
    if (ranking.stopped) throw Stopped{};
    for (std::size_t i = 0; i < ranking.models.size(); ++i) {
      const ProbableModel& found = ranking.models[i];
      tell(i, nullptr, found.log_probability, found.log_probability, user);
      for (const std::string_view text : read.program.shown(found.model))
        tell(i, std::string(text).c_str(), 1, 1, user);
    }
  });
}
