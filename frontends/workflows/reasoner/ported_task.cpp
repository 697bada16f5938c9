#include "frontends/workflows/reasoner/ported_task.hpp"

#include <algorithm>
#include <set>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

Program with_all_shown(const LoadedProgram& given, ReadOptions options) {
  if (given.sources.empty()) {
    Program program = given.program;
    // It had no way to declare them, and an atom that rules derive is refused as an input anyway.
    for (Atom atom = 0; atom < program.atoms; ++atom) program.externals.try_emplace(atom, External::off);
    return program;
  }
  if (given.whole_text.find("#show") == std::string::npos) return given.program;
  options.show_all = true;
  options.on_warning = nullptr;  // they were given when it was read
  return read_program(given.sources, options).program;
}

// Whether the text has the pattern's predicate with as many arguments, or says that it is #defined.
bool may_have_atom_like(std::string_view text, const std::string& pattern) {
  const std::string_view name = predicate_of(pattern);
  const auto arity_at = [&](std::string_view rest) -> std::size_t {
    rest.remove_prefix(name.size());
    if (rest.starts_with('/'))
      return to_integer(rest.substr(1, rest.find_first_not_of("0123456789", 1) - 1)).value_or(0);
    std::size_t end = 1;
    for (int depth = 1; rest.starts_with('(') && depth > 0 && end < rest.size(); end = past_token(rest, end))
      depth += rest[end] == '(' ? 1 : rest[end] == ')' ? -1 : 0;
    return end < 2 ? 0 : split_outside_brackets(rest.substr(1, end - 2), ",").size();
  };
  for (std::size_t at = text.find(name); at != std::string_view::npos && !name.empty();
       at = text.find(name, at + 1)) {
    const std::size_t end = at + name.size();
    if ((at == 0 || !is_in_word(text[at - 1])) && (end == text.size() || !is_in_word(text[end])) &&
        arity_at(text.substr(at)) == arity_at(pattern))
      return true;
  }
  return false;
}

// An output that the program's text names may have no atom until an example's facts give it one.
Matches output_matches(TaskBuilder& builder, const std::string& pattern, const LoadedProgram& program) try {
  return builder.find(pattern);
} catch (const Error&) {
  if (program.sources.empty() || !may_have_atom_like(program.whole_text, pattern)) throw;
  return {pattern, {}};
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
                       const std::vector<std::string>& output_patterns) {
  TaskBuilder builder(with_all_shown(program, options));
  if (std::set<std::string> seen; input_patterns.empty())
    for (const DeclaredNetwork& network : program.networks)
      if (seen.insert(network.name).second)
        std::ranges::copy(builder.slot_patterns(network.name), std::back_inserter(input_patterns));
  if (input_patterns.empty() && program.program.chances.learnt.empty())
    fail("name the inputs, or declare them with nn(...)");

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
    add_port("output", written, [&](const std::string& pattern) {
      builder.add_group(output_matches(builder, pattern, program));
    });
  task = std::move(builder).finish();
  for (const Group& group : task.groups) outputs.push_back({group.name, group.values});
  for (std::size_t i = 0; i < outputs.size(); ++i)
    if (outputs[i].values.empty() && match(outputs[i].pattern, outputs[i].pattern) == "")
      add_value(i, "", add_named_atom(outputs[i].pattern));
}

Atom PortedTask::add_named_atom(const std::string& name) {
  task.names.push_back(name);
  task.predicates.push_back(-1);
  return task.rules.add_atom();
}

void PortedTask::add_value(std::size_t output, const std::string& value, Atom atom) {
  outputs[output].values.push_back(value);
  task.groups[output].values.push_back(value);
  task.groups[output].atoms.push_back(atom);
}

}  // namespace ndprop
