#include "engine/task/own_rules.hpp"

#include <algorithm>
#include <utility>

#include "engine/program/normalize.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// By atom: whether it is #external, with no rule that derives it.
std::vector<bool> open_atoms(const Program& program) {
  std::vector<bool> is_open(program.atoms);
  for (const auto& [atom, value] : program.externals) is_open[atom] = true;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r)
    for (const Atom head : program.rule(r).head) is_open[head] = false;
  return is_open;
}

Atom shown_atom(const Output& output) {
  return output.condition.size() == 1 && !is_negative(output.condition[0]) ? atom_of(output.condition[0])
                                                                           : kNoAtom;
}

}  // namespace

AtomsByName::AtomsByName(const Task& task) {
  for (Atom atom = 0; atom < task.names.size(); ++atom)
    if (!task.names[atom].empty()) others.try_emplace(task.names[atom], atom);
  for (const Group& group : task.groups)
    for (const Atom atom : group.atoms) outputs[task.names[atom]] = atom;
}

OwnRules::OwnRules(const Task& shared, const AtomsByName& atoms, Program grounded,
                   const std::vector<std::string>& switches)
    : switches_(switches.size()) {
  const std::vector<bool> is_open = open_atoms(grounded);
  std::unordered_map<std::string, std::size_t> switch_named;
  for (const std::string& name : switches) switch_named.emplace(name, switch_named.size());
  std::unordered_map<Atom, Atom> inputs;  // by the shared atom
  for (const Slot* slot : shared.all_slots())
    for (const Atom atom : *slot) inputs[atom] = kNoAtom;
  const auto stands_for = [&](Atom own, Atom atom) {
    shared_of_.resize(grounded.atoms, kNoAtom);
    shared_of_[own] = atom;
  };
  const auto copy_of = [&](const Output& output) {
    const Atom copy = grounded.add_atom();
    grounded.add_normal(copy, output.condition);
    return copy;
  };

  Group& outputs = task_.groups.emplace_back();
  for (std::size_t i = 0; i < grounded.output_count(); ++i) {
    const Output output = grounded.output(i);
    const std::string name(output.text);
    const auto namesake = atoms.others.find(name), group_atom = atoms.outputs.find(name);
    if (const auto found = switch_named.find(name); found != switch_named.end())
      switches_[found->second] = {shown_atom(output)};
    if (namesake == atoms.others.end()) continue;
    const Atom plain = shown_atom(output), own = plain == kNoAtom ? copy_of(output) : plain;
    const Atom atom = namesake->second;
    const bool is_input = inputs.contains(atom), is_given = shared.givens.contains(atom);
    if (is_input && (plain == kNoAtom || !is_open[plain]))
      fail("an example's rules derive ", name, ", but inputs must be #external atoms that no rule derives");
    if (is_input) inputs[atom] = own;
    if (is_given) facts_[atom] = own;
    if (is_input || is_given) grounded.externals.erase(own);
    stands_for(own, atom);
    namesakes_.emplace_back(own, atom);
    if (group_atom == atoms.outputs.end()) continue;
    outputs.atoms.push_back(is_input ? copy_of(output) : own);
    stands_for(outputs.atoms.back(), group_atom->second);
    namesakes_.emplace_back(outputs.atoms.back(), group_atom->second);
  }
  for (const Chance& chance : grounded.chances.instances) {
    for (std::size_t i = 0; i < chance.outcomes.size(); ++i) {
      const auto namesake = atoms.others.find(chance.name_of(i));
      if (namesake == atoms.others.end())
        fail("an example's rules give a probabilistic rule the new instance ", chance.outcomes[i].head,
             "; declare the facts that they state with #external");
      inputs[namesake->second] = chance.outcomes[i].atom;
    }
  }
  task_.families = shared.families;
  for (Family& family : task_.families) {
    for (Slot& slot : family.slots) {
      for (Atom& atom : slot) {
        const Atom own = inputs.at(atom) == kNoAtom ? grounded.add_atom() : inputs.at(atom);
        stands_for(own, atom);
        namesakes_.emplace_back(own, atom);
        atom = own;
      }
    }
  }
  task_.rules = normalize(grounded);
  task_.rules.minimize = grounded.minimize;
  shared_of_.resize(task_.rules.atoms, kNoAtom);
}

std::vector<Atom> OwnRules::own_facts(const std::vector<Atom>& given) const {
  std::vector<Atom> own;
  for (const Atom atom : given)
    if (const auto fact = facts_.find(atom); fact != facts_.end()) own.push_back(fact->second);
  return own;
}

std::vector<Slice> OwnRules::slices(const std::vector<std::vector<Atom>>& settings, Costs costs) const {
  std::vector<std::vector<Atom>> own;
  own.reserve(settings.size());
  for (const std::vector<Atom>& given : settings) own.push_back(own_facts(given));
  return own_slices(own, costs);
}

std::vector<Slice> OwnRules::own_slices(const std::vector<std::vector<Atom>>& settings, Costs costs) const {
  std::vector<Slice> all = slice_task(task_, settings, costs);
  for (Slice& slice : all) {
    for (Atom& atom : slice.original) atom = shared_of_[atom];
    for (const auto& [atom, output] : std::exchange(slice.outputs, {}))
      slice.outputs[shared_of_[atom]] = output;
  }
  return all;
}

Model OwnRules::shared_model(const Model& own, Atom shared_atoms) const {
  Model model(shared_atoms);
  for (const auto& [own_atom, atom] : namesakes_) model[atom] |= own[own_atom];
  return model;
}

Atom Outline::atom_named(std::string_view name) {
  const auto [entry, added] = atoms_.try_emplace(std::string(name), program_.atoms);
  if (added) program_.add_named_atom(name);
  is_derived_.resize(program_.atoms);
  return entry->second;
}

void Outline::add_external(const std::string& name) {
  if (const Atom atom = atom_named(name); !is_derived_[atom]) program_.externals[atom] = External::off;
}

void Outline::add(const Program& grounded) {
  const std::vector<bool> is_open = open_atoms(grounded);
  for (std::size_t i = 0; i < grounded.output_count(); ++i) {
    const Output output = grounded.output(i);
    if (const Atom own = shown_atom(output); own != kNoAtom && is_open[own]) {
      add_external(std::string(output.text));
      continue;
    }
    const Atom atom = atom_named(output.text);
    is_derived_[atom] = true;
    program_.externals.erase(atom);
  }
  for (const auto& [priority, terms] : grounded.minimize) program_.minimize.try_emplace(priority);
  for (Chance chance : grounded.chances.instances) {
    if (!chance_keys_.insert(chance.key).second) continue;
    for (Chance::Outcome& outcome : chance.outcomes) outcome.atom = program_.add_atom();
    program_.chances.instances.push_back(std::move(chance));
  }
  program_.chances.learnt = grounded.chances.learnt;
  program_.chances.refuted = grounded.chances.refuted;  // only to be refused
  program_.origin = grounded.origin;
}

void add_own_rules(Task& task, std::vector<Program> programs,
                   const std::vector<std::vector<Atom>>& choosers) {
  const AtomsByName atoms(task);
  for (std::size_t i = 0; i < programs.size(); ++i) {
    const auto own = std::make_shared<const OwnRules>(task, atoms, std::move(programs[i]));
    for (const Atom fact : choosers[i]) task.own_rules[fact] = own;
  }
}

}  // namespace ndprop
