#include "frontends/workflows/reasoner/structures.hpp"

#include <algorithm>

#include "engine/task/terms.hpp"

namespace ndprop {

std::int64_t bytes_of(const Slice& slice) {
  constexpr std::int64_t kOfSlice = 600, kOfAtom = 16, kOfRule = 24, kOfOutput = 48;
  std::int64_t bytes = kOfSlice + kOfAtom * slice.rules.atoms + kOfOutput * std::ssize(slice.outputs);
  for (std::uint32_t r = 0; r < slice.rules.rule_count(); ++r)
    bytes += kOfRule + static_cast<std::int64_t>(slice.rules.rule(r).body.size_bytes());
  return bytes;
}

Structures::Structures(const LoadedProgram& program, PortedTask& ports, Costs costs, std::int64_t most_bytes)
    : ports_(ports), costs_(costs), most_bytes_(most_bytes), atoms_(ports.task) {
  std::vector<std::string> patterns;
  for (const auto* side : {&ports.inputs, &ports.outputs})
    for (const Port& port : *side) patterns.push_back(port.pattern);
  if (!program.sources.empty()) grounder_.emplace(program.sources, "rules", "", std::move(patterns));
}

// Slices are needed only until they are compiled, so they go first.
void Structures::keep_within_bound() {
  if (text_bytes_ + slice_bytes_ <= most_bytes_) return;
  slices_.clear();
  by_hash_.clear();
  slice_bytes_ = 0;
  if (2 * text_bytes_ <= most_bytes_) return;
  numbers_.clear();
  text_bytes_ = 0;
}

std::vector<Structures::Number> Structures::numbers_of(const std::vector<std::string_view>& texts,
                                                       const Caller& caller, bool may_add_values) {
  const auto is_new = [&](std::string_view text) { return !numbers_.contains(text); };
  if (std::ranges::any_of(texts, is_new)) {
    keep_within_bound();
    std::set<std::string_view> seen;
    std::vector<std::size_t> examples;
    for (std::size_t i = 0; i < texts.size(); ++i)
      if (is_new(texts[i]) && seen.insert(texts[i]).second) examples.push_back(i);
    ground(texts, examples, caller, may_add_values);
  }
  std::vector<Number> numbers;
  numbers.reserve(texts.size());
  for (const std::string_view text : texts) numbers.push_back(numbers_.find(text)->second);
  return numbers;
}

std::vector<Slice> Structures::slices_of(const std::vector<std::string_view>& texts, const Caller& caller) {
  const std::vector<Number> numbers = numbers_of(texts, caller);
  std::vector<std::size_t> lost;
  for (std::size_t i = 0; i < texts.size(); ++i)
    if (!slices_.contains(numbers[i])) lost.push_back(i);
  if (!lost.empty()) ground(texts, lost, caller, /*may_add_values=*/false);
  std::vector<Slice> slices;
  slices.reserve(texts.size());
  for (const Number number : numbers) slices.push_back(slices_.at(number));
  return slices;
}

Structures::Number Structures::number_for(Slice&& slice, std::optional<Number> known) {
  const std::uint64_t hash = slice.hash();
  for (auto [entry, end] = by_hash_.equal_range(hash); !known && entry != end; ++entry)
    if (slices_.at(entry->second).is_like(slice)) return entry->second;
  const Number number = known ? *known : next_++;
  slice_bytes_ += bytes_of(slice);
  if (slices_.try_emplace(number, std::move(slice)).second) by_hash_.emplace(hash, number);
  return number;
}

// No text is remembered before its values are, as an error or a stop may come between.
void Structures::ground(const std::vector<std::string_view>& texts, const std::vector<std::size_t>& examples,
                        const Caller& caller, bool may_add_values) {
  constexpr std::int64_t kBytesOfEntry = 100;
  std::vector<ExampleText> own;
  std::vector<std::pair<std::string_view, Number>> done;
  std::set<Atom> new_values;
  const auto number_of = [&](std::string_view text, Slice slice) {
    for (const auto& [atom, output] : slice.outputs)
      if (candidates_.contains(atom)) new_values.insert(atom);
    const auto known = numbers_.find(text);
    return number_for(std::move(slice),
                      known == numbers_.end() ? std::nullopt : std::optional(known->second));
  };
  for (const std::size_t i : examples) {
    if (trim(texts[i]).empty())
      done.emplace_back(texts[i], number_of(texts[i], std::move(slice_task(ports_.task, {{}}, costs_)[0])));
    else
      own.push_back({std::string(texts[i]), i + 1, concat("rules, example ", i, ": ")});
  }
  if (!own.empty()) {
    if (!grounder_) fail("examples can have rules only if the program is from text");
    ReadOptions options = caller.reading;
    options.show_all = true;
    std::vector<Number> numbers(own.size());
    const std::vector<std::size_t> stand_ins = grounder_->ground(own, options, [&](ExampleGroup group) {
      const std::vector<std::size_t> members = group.texts;
      std::vector<Slice> slices = slices_in(std::move(group));
      for (std::size_t i = 0; i < members.size(); ++i)
        numbers[members[i]] = number_of(own[members[i]].text, std::move(slices[i]));
    });
    for (std::size_t i = 0; i < own.size(); ++i) {
      const Number number = numbers[stand_ins[i]];
      done.emplace_back(own[i].text, stand_ins[i] == i || !numbers_.contains(own[i].text)
                                         ? number
                                         : number_of(own[i].text, slices_.at(number)));
    }
  }
  add_values(new_values, may_add_values);
  for (const auto& [text, number] : done)
    if (numbers_.emplace(text, number).second) text_bytes_ += kBytesOfEntry + std::ssize(text);
}

std::vector<Slice> Structures::slices_in(ExampleGroup group) {
  meet_names(group.read.program);
  std::vector<std::string> switches;
  for (const std::size_t text : group.texts) switches.push_back(switch_name(text));
  return OwnRules(ports_.task, atoms_, std::move(group.read.program), switches).slices_by_switch(costs_);
}

void Structures::meet_names(const Program& grounded) {
  for (std::size_t i = 0; i < grounded.output_count(); ++i) {
    const std::string name(grounded.output(i).text);
    if (atoms_.others.contains(name)) continue;
    for (const Port& port : ports_.inputs)
      if (predicate_of(name) == predicate_of(port.pattern) && match(without_stars(port.pattern).first, name))
        fail("the examples' rules give the input ", port.pattern, " the new atom ", name,
             "; declare it with #external, whatever the examples' facts");
    for (std::size_t output = 0; output < ports_.outputs.size(); ++output) {
      const std::optional<std::string> value = match(ports_.outputs[output].pattern, name);
      if (!value) continue;
      const Atom atom = atoms_.others[name] = atoms_.outputs[name] = ports_.add_named_atom(name);
      candidates_[atom] = {output, *value};
      break;
    }
  }
}

void Structures::add_values(const std::set<Atom>& atoms, bool is_allowed) {
  if (!atoms.empty() && !is_allowed)
    fail("the examples' rules give an output the new value ", ports_.task.names[*atoms.begin()],
         "; pass them to ndprop_reasoner_add_rules first, or declare the facts that they state with "
         "#external");
  std::vector<Atom> in_order(atoms.begin(), atoms.end());
  std::ranges::sort(in_order, atom_less,
                    [&](Atom atom) -> const std::string& { return ports_.task.names[atom]; });
  for (const Atom atom : in_order) {
    const auto entry = candidates_.extract(atom);
    ports_.add_value(entry.mapped().first, entry.mapped().second, atom);
  }
}

}  // namespace ndprop
