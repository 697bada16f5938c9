#include "frontends/cli/commands/uncertain_program.hpp"

#include <algorithm>

#include "datasets/tables/facts_file.hpp"
#include "engine/io/files.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/language/aspif.hpp"

namespace ndprop {

UncertainProgram read_with_facts(std::vector<Source> sources, const std::string& facts_file,
                                 const ReadOptions& options) {
  const Table table = parse_facts(read_text(facts_file, options.limits), facts_file);
  // #show would hide the facts' names, so they are shown once more, wrapped.
  if (!std::ranges::any_of(sources, looks_like_aspif, &Source::text))
    sources.push_back({facts_file, show_facts(table)});
  UncertainProgram read{read_program(std::move(sources), options).program, {}, {}};
  read.names = take_fact_names(read.program);
  read.facts = read_facts(table, read.program, read.names, console_log());
  return read;
}

}  // namespace ndprop
