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
  const std::vector<Slot> slots = slice.slots(task);
  std::vector<Atom> outputs;
  for (const auto& [task_atom, output] : slice.outputs)
    if (slice.inputs[output.atom].slot == kNoSlot) outputs.push_back(output.atom);
  keep_cheapest_only(slice.rules, slots, observed, stop);
  list_models_if_few(slice.rules, slots, observed, outputs, stop);
  slice.original.resize(slice.rules.atoms, kNoAtom);
  slice.inputs.resize(slice.rules.atoms);
}

// For each slice, the first that is like it. Settings often differ only in facts that nothing reads.
std::vector<int> first_equals(const std::vector<Slice>& slices) {
  std::map<std::uint64_t, std::vector<int>> distinct;  // by hash
  std::vector<int> firsts;
  for (const Slice& slice : slices) {
    std::vector<int>& alike = distinct[slice.hash()];
    const auto equal = std::ranges::find_if(alike, [&](int other) { return slices[other].is_like(slice); });
    firsts.push_back(equal == alike.end() ? alike.emplace_back(firsts.size()) : *equal);
  }
  return firsts;
}

}  // namespace

void WorldPrograms::for_each(const Visit& visit) const {
  // The least cost depends on what is observed.
  std::map<std::pair<int, std::vector<int>>, std::vector<int>> examples_of;
  const std::vector<int> first_equal = first_equals(slices);
  for (int example = 0; example < std::ssize(observations.setting); ++example) {
    const int setting = first_equal[observations.setting[example]];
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
