#include "frontends/workflows/reasoner/ported_task.hpp"

#include <set>

#include "engine/task/terms.hpp"
#include "frontends/language/example_rules.hpp"

namespace ndprop {
namespace {

// The table's cells become the numbers of their texts.
ReadProgram ground_with_rules(const LoadedProgram& given, ReadOptions options, Table& rules) {
  if (given.sources.empty()) {
    if (!rules.rows.empty()) fail("examples can have rules only if the program is from text");
    ReadProgram read{given.program};
    // It had no way to declare them, and an atom that rules derive is refused as an input anyway.
    for (Atom atom = 0; atom < read.program.atoms; ++atom)
      read.program.externals.try_emplace(atom, External::off);
    return read;
  }
  if (rules.rows.empty() && given.whole_text.find("#show") == std::string::npos) return {given.program};
  std::vector<Source> sources = given.sources;
  options.show_all = true;
  if (rules.rows.empty())
    options.on_warning = nullptr;  // they were given when it was read
  else
    sources.push_back(take_example_rules({std::string(kRulesColumn)}, rules));
  return read_program(std::move(sources), options);
}

template <class Add>
void add_port(const char* kind, const std::string& pattern, const Add& add) try {
  add(squeeze(pattern));
} catch (const Error& error) {
  fail("the ", kind, ' ', pattern, ": ", error.what());
}

}  // namespace

PortedTask::PortedTask(const LoadedProgram& program, const ReadOptions& options,
                       std::vector<std::string> input_patterns,
                       const std::vector<std::string>& output_patterns,
                       const std::vector<std::string>& rules) {
  Table table{"rules", {}};
  if (std::ranges::count(rules, "") < std::ssize(rules))
    for (const std::string& text : rules) table.rows.push_back({table.rows.size() + 1, {text}});
  ReadProgram read = ground_with_rules(program, options, table);
  TaskBuilder builder(std::move(read.program));
  if (std::set<std::string> seen; input_patterns.empty())
    for (const DeclaredNetwork& network : program.networks)
      if (seen.insert(network.name).second)
        std::ranges::copy(builder.slot_patterns(network.name), std::back_inserter(input_patterns));
  if (input_patterns.empty()) fail("name the inputs, or declare them with nn(...)");

  std::map<std::vector<std::string>, std::string> families;  // slots with the same classes go together
  for (const std::string& written : input_patterns) {
    add_port("input", written, [&](const std::string& pattern) {
      Matches classes = builder.find(pattern);
      Port port{pattern, {}};
      for (const auto& [value, atom] : classes.atoms) port.values.push_back(value);
      std::ranges::sort(port.values, term_less);
      if (port.values.size() == 1) builder.add_complement(classes);
      const auto [family, slot] =
          builder.add_slot(classes, families.try_emplace(port.values, concat(families.size())).first->second);
      port.family = family;
      port.slot = slot;
      inputs.push_back(std::move(port));
    });
  }
  for (const std::string& written : output_patterns)
    add_port("output", written,
             [&](const std::string& pattern) { builder.add_group(builder.find(pattern)); });
  if (!table.rows.empty()) {
    const Matches all = builder.find(std::string(kRulesPattern));
    builder.add_givens(all);
    for (std::size_t i = 0; i < rules.size(); ++i) {
      const std::string& number = table.rows[i].cells[0];
      if (number.empty() && !trim(rules[i]).empty())
        fail("the rules of example ", i, ", '", rules[i], "', lack their full stop");
      if (!number.empty()) switches[rules[i]] = all.atoms.at(number);
    }
  }
  task = std::move(builder).finish();
  for (const Group& group : task.groups) outputs.push_back({group.name, group.values});
}

}  // namespace ndprop
