#include "engine/task/task_builder.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/program/normalize.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

Group in_term_order(const Matches& matches) {
  Group group{matches.pattern, {}, {}};
  for (const auto& [value, atom] : matches.atoms) group.values.push_back(value);
  std::ranges::sort(group.values, term_less);
  for (const std::string& value : group.values) group.atoms.push_back(matches.atoms.at(value));
  return group;
}

// The grounder does not know that a slot has just one class, so most bounds of a sum over slots are beyond
// what any world reaches.
std::vector<std::uint32_t> bounds_out_of_reach(const Program& program,
                                               const std::vector<const Slot*>& slots) {
  std::vector<int> slot_of(program.atoms, -1);
  for (int slot = 0; slot < std::ssize(slots); ++slot)
    for (const Atom atom : *slots[slot]) slot_of[atom] = slot;
  std::vector<std::uint32_t> rules;
  std::vector<Weight> heaviest;  // by slot
  for (const std::uint32_t r : program.long_sums) {
    const Rule rule = program.rule(r);
    heaviest.assign(slots.size(), 0);
    Weight most = 0;
    for (std::size_t i = 0; i < rule.body.size(); ++i) {
      const int slot = is_negative(rule.body[i]) ? -1 : slot_of[atom_of(rule.body[i])];
      const Weight gain = slot < 0 ? rule.weights[i] : std::max<Weight>(0, rule.weights[i] - heaviest[slot]);
      most += gain;
      if (slot >= 0) heaviest[slot] += gain;
    }
    if (most < rule.bound) rules.push_back(r);
  }
  return rules;
}

}  // namespace

TaskBuilder::TaskBuilder(Program program) : program_(std::move(program)), is_input_(program_.atoms) {
  for (const auto& [atom, value] : program_.externals) is_input_[atom] = true;
  for (std::uint32_t r = 0; r < program_.rule_count(); ++r)
    for (const Atom head : program_.rule(r).head) is_input_[head] = false;
  for (std::size_t i = 0; i < program_.output_count(); ++i)
    outputs_by_predicate_[predicate_of(program_.output(i).text)].push_back(i);
  for (const std::string_view name : program_.names()) task_.names.emplace_back(name);
}

Matches TaskBuilder::find(const std::string& pattern) {
  const auto found = outputs_by_predicate_.find(predicate_of(pattern));
  if (found == outputs_by_predicate_.end())
    fail(
        "the program has no such predicate. gringo drops atoms that nothing can derive, so declare inputs "
        "with #external");
  Matches matches{pattern, {}};
  for (const std::size_t index : found->second) {
    const Output output = program_.output(index);
    const auto value = match(pattern, output.text);
    if (!value) continue;
    // What is shown under any other condition, as a fact is, gets an atom of its own.
    const bool plain = output.condition.size() == 1 && !is_negative(output.condition[0]);
    const Atom atom = plain ? atom_of(output.condition[0]) : program_.add_atom();
    if (!plain) program_.add_normal(atom, output.condition);
    matches.atoms[*value] = atom;
    task_.names.resize(program_.atoms);
    task_.names[atom] = output.text;
  }
  if (matches.atoms.empty())
    fail("no atom of the program matches; its atoms look like ", program_.output(found->second[0]).text);
  return matches;
}

std::size_t TaskBuilder::count_inputs(const Matches& matches) const {
  return std::ranges::count_if(matches.atoms, [&](const auto& entry) { return is_input(entry.second); });
}

std::vector<std::string> TaskBuilder::slot_patterns(const std::string& predicate) const {
  std::vector<std::string> patterns;
  if (const auto found = outputs_by_predicate_.find(predicate); found != outputs_by_predicate_.end()) {
    for (const std::size_t index : found->second) {
      const auto [text, condition] = program_.output(index);
      if (text == predicate || condition.size() != 1 || is_negative(condition[0]) ||
          !is_input(atom_of(condition[0])))
        continue;
      const std::string_view open = text.substr(0, text.size() - 1);
      const std::string value = split_outside_brackets(open.substr(predicate.size() + 1), ",").back();
      patterns.push_back(concat(open.substr(0, open.size() - value.size()), "_)"));
    }
  }
  if (patterns.empty())
    fail("the program has no nn(...) or #external atoms named ", predicate,
         " with a class as their last argument");
  std::ranges::sort(patterns, atom_less);
  patterns.erase(std::unique(patterns.begin(), patterns.end()), patterns.end());
  return patterns;
}

void TaskBuilder::claim(const Matches& matches) {
  for (const auto& [value, atom] : matches.atoms)
    if (const auto [other, added] = claimed_by_.try_emplace(atom, matches.pattern); !added)
      fail("it shares atoms with ", other->second);
}

void TaskBuilder::add_givens(const Matches& facts) {
  take_inputs(facts);
  for (const auto& [value, atom] : facts.atoms) task_.givens.insert(atom);
}

void TaskBuilder::take_inputs(const Matches& facts) {
  if (count_inputs(facts) != facts.atoms.size()) fail("inputs must be #external atoms that no rule derives");
  for (const auto& [value, atom] : facts.atoms) program_.externals.erase(atom);
}

TaskBuilder::SlotIndex TaskBuilder::add_slot(const Matches& classes, const std::string& family_name) {
  take_inputs(classes);
  claim(classes);
  if (classes.atoms.size() < 2) fail("a network needs at least two classes to fill the _");
  Group ordered = in_term_order(classes);
  const std::string name(family_name.empty() ? predicate_of(classes.pattern) : family_name);
  auto family = std::ranges::find(task_.families, name, &Family::name);
  if (family == task_.families.end()) family = task_.families.insert(family, {name, ordered.values, {}});
  if (family->classes != ordered.values)
    fail("its classes differ from those of the other ", name, " slots, which share its network");
  family->slots.push_back(std::move(ordered.atoms));
  return {static_cast<int>(family - task_.families.begin()), static_cast<int>(family->slots.size()) - 1};
}

void TaskBuilder::add_complement(Matches& classes) {
  const Atom atom = program_.add_atom();
  is_input_.resize(program_.atoms);
  is_input_[atom] = true;
  classes.atoms = {{"0", classes.atoms.begin()->second}, {"1", atom}};
}

int TaskBuilder::add_group(const Matches& values) {
  // Reasoners keep inputs and outputs apart, so a label on an input's own class names a copy of it.
  Matches derived = values;
  for (auto& [value, atom] : derived.atoms) {
    if (!is_input(atom)) continue;
    const Atom input = std::exchange(atom, program_.add_atom());
    const std::array body{positive(input)};
    program_.add_normal(atom, body);
    task_.names.resize(program_.atoms);
    task_.names[atom] = task_.names[input];
  }
  claim(derived);
  task_.groups.push_back(in_term_order(derived));
  return static_cast<int>(task_.groups.size()) - 1;
}

void TaskBuilder::add_chances() {
  if (program_.chances.refuted)
    fail(program_.origin,
         ": evidence is for queries; here, write it as a constraint, or give it with the examples");
  std::map<std::size_t, std::vector<Chance>> by_size;
  for (Chance& chance : program_.chances.instances)
    by_size[chance.outcomes.size()].push_back(std::move(chance));
  task_.names.resize(program_.atoms);
  for (auto& [size, alike] : by_size) {
    Family& family = task_.families.emplace_back(Family{"::", std::vector<std::string>(size), {}});
    for (const Chance& chance : alike) {
      Slot& slot = family.slots.emplace_back();
      for (const Chance::Outcome& outcome : chance.outcomes) {
        task_.names[outcome.atom] = chance.name_of(slot.size());
        slot.push_back(outcome.atom);
      }
    }
    task_.chances.push_back(std::move(alike));
  }
  task_.learnt = program_.chances.learnt;
}

Task TaskBuilder::finish() && {
  add_chances();
  task_.rules = normalize(program_, bounds_out_of_reach(program_, task_.all_slots()));
  task_.rules.minimize = program_.minimize;
  task_.names.resize(task_.rules.atoms);
  task_.predicates.assign(task_.rules.atoms, -1);
  std::map<std::string_view, int> numbers;
  const auto shown = program_.names();
  for (Atom atom = 0; atom < shown.size(); ++atom)
    if (!shown[atom].empty())
      task_.predicates[atom] = numbers.try_emplace(predicate_of(shown[atom]), numbers.size()).first->second;
  return std::move(task_);
}

}  // namespace ndprop
