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

// One for each place along the port's axes, which it finds; the last axis changes fastest.
std::vector<Matches> slots_of(TaskBuilder& builder, Port& port) {
  const auto [plain, is_axis] = without_stars(port.pattern);
  if (plain == port.pattern) return {builder.find(plain)};
  const auto in_order = [](const std::vector<std::string>& a, const std::vector<std::string>& b) {
    return std::ranges::lexicographical_compare(a, b, term_less);
  };
  std::map<std::vector<std::string>, Matches, decltype(in_order)> by_place(in_order);
  std::vector<std::set<std::string>> axes(std::ranges::count(is_axis, true));
  for (const auto& [value, atom] : builder.find(plain).atoms) {
    std::vector<std::string> place;
    std::string own, pattern;  // the values of the `_`s; and of all, with `_` for those
    const std::vector<std::string> terms = split_outside_brackets(value, ",");
    for (std::size_t i = 0; i < terms.size(); ++i) {
      if (is_axis[i]) axes[place.size()].insert(terms[i]);
      if (is_axis[i])
        place.push_back(terms[i]);
      else
        own += (own.empty() ? "" : ",") + terms[i];
      pattern += (is_axis[i] ? terms[i] : "_") + ',';
    }
    by_place.try_emplace(place, Matches{fill(plain, pattern), {}}).first->second.atoms[own] = atom;
  }
  double places = 1;
  for (const std::set<std::string>& axis : axes) {
    std::ranges::sort(port.axes.emplace_back(axis.begin(), axis.end()), term_less);
    places *= static_cast<double>(axis.size());
  }
  if (places != static_cast<double>(by_place.size()))
    fail("its atoms fill only ", by_place.size(), " of the ", places,
         " places along its axes; give such atoms one argument, such as a tuple");
  std::vector<Matches> slots;
  for (auto& [place, matches] : by_place) slots.push_back(std::move(matches));
  return slots;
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
      Port port{pattern, {}};
      std::vector<Matches> slots = slots_of(builder, port);
      for (const auto& [value, atom] : slots[0].atoms) port.values.push_back(value);
      std::ranges::sort(port.values, term_less);
      const std::string& name = families.try_emplace(port.values, concat(families.size())).first->second;
      const std::set<std::string> slots_classes(port.values.begin(), port.values.end());
      for (Matches& classes : slots) {
        if (!std::ranges::equal(classes.atoms, slots_classes, {},
                                [](const auto& entry) { return entry.first; }))
          fail(classes.pattern, " has other classes than ", slots[0].pattern);
        if (port.values.size() == 1) builder.add_complement(classes);
        const auto [family, slot] = builder.add_slot(classes, name);
        port.family = family;
        if (&classes == slots.data()) port.slot = slot;
      }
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
