#include "engine/reasoner/world_programs.hpp"

#include <algorithm>

#include "engine/task/cheapest_only.hpp"

namespace ndprop {
namespace {

// `bad :- x, not bad` can never derive `bad`, so it is the constraint `:- x, not bad`. Written so, it
// needs no decision, and a program that has no other loop through negation is stratified.
void state_as_constraints(Program& program) {
  Program stated;
  stated.atoms = program.atoms;
  stated.minimize = program.minimize;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    Rule rule = program.rule(r);
    if (!rule.choice && !rule.weighted && !rule.head.empty() &&
        std::ranges::count(rule.body, negative(rule.head[0])) > 0)
      rule.head = {};
    stated.add(rule);
  }
  program = std::move(stated);
}

void keep_cheapest_of(Slice& slice, const Task& task, std::span<const Literal> observed, const Stop& stop) {
  std::vector<Slot> slots;
  for (const Slot* slot : task.all_slots()) slots.emplace_back(slot->size(), kNoAtom);
  for (Atom atom = 0; atom < slice.rules.atoms; ++atom)
    if (const Slice::Input input = slice.inputs[atom]; input.slot != kNoSlot)
      slots[input.slot][input.outcome] = atom;
  keep_cheapest_only(slice.rules, slots, observed, stop);
  slice.original.resize(slice.rules.atoms, kNoAtom);
  slice.inputs.resize(slice.rules.atoms);
}

}  // namespace

void WorldPrograms::for_each(const Visit& visit) const {
  // The least cost depends on what is observed.
  std::map<std::pair<int, std::vector<int>>, std::vector<int>> examples_of;
  for (int example = 0; example < std::ssize(observations.setting); ++example) {
    const int setting = observations.setting[example];
    std::span<const int> labels = observations.labels_of(example);
    if (purpose == Purpose::answering || slices[setting].rules.minimize.empty()) labels = {};
    examples_of[{setting, {labels.begin(), labels.end()}}].push_back(example);
  }
  double done = 0;
  for (const auto& [key, examples] : examples_of) {
    if (budget.stop()) throw Stopped{};
    const auto& [setting, labels] = key;
    Slice program = slices[setting];
    if (program.has_odd_loop) state_as_constraints(program.rules);
    if (!program.rules.minimize.empty())
      keep_cheapest_of(program, task, program.observed(task, labels), budget.stop);
    visit(program, examples);
    done += static_cast<double>(examples.size());
    if (on_progress) on_progress(done / static_cast<double>(observations.size()));
  }
}

}  // namespace ndprop
