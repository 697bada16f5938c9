#include "engine/perception/dataset.hpp"

#include <algorithm>

namespace ndprop {
namespace {

std::vector<Plan> compile_all(const std::vector<Specialized>& programs, Logic logic) {
  std::vector<Plan> plans;
  plans.reserve(programs.size());
  for (const Specialized& program : programs) plans.push_back(compile(program, logic));
  return plans;
}

// Turns a table by the task's atoms into one by all programs' atoms.
template <class T>
std::vector<T> per_atom(const std::vector<Specialized>& programs, const std::vector<T>& by_original, T hidden,
                        T violation) {
  std::vector<T> table;
  for (const Specialized& program : programs)
    for (Atom atom = 0; atom < program.rules.atoms; ++atom)
      table.push_back(atom < program.original.size() ? by_original[program.original[atom]]
                      : atom == program.violation    ? violation
                                                     : hidden);
  return table;
}

}  // namespace

std::vector<Specialized> specialize(const Task& task, const Examples& examples) {
  Specializer specializer(task);
  std::vector<Specialized> programs;
  programs.reserve(examples.settings.size());
  for (const std::vector<Atom>& given : examples.settings) programs.push_back(specializer(given));
  return programs;
}

bool all_exact(const std::vector<Specialized>& programs) {
  return std::ranges::all_of(programs, &Specialized::exact);
}

Plan compile(const Specialized& program, Logic logic) {
  return compile(program.rules, sharing_for(logic, program.exact));
}

Dataset::Dataset(Device& device, const Task& task, const Examples& examples,
                 const std::vector<Specialized>& programs, Logic logic)
    : task(task), examples(examples), plans(device, compile_all(programs, logic)) {
  const int groups = static_cast<int>(task.groups.size());
  std::vector<Member> member_of(task.rules.atoms, {-1, 0});
  for (int group = 0; group < groups; ++group) {
    int value = 0;
    for (const Atom atom : task.groups[group].atoms) member_of[atom] = {group, value++};
  }
  host_members = per_atom<Member>(programs, member_of, {-1, 0}, {groups, 0});
  members = Buffer<Member>(device, host_members);

  std::vector<int> rows;
  for (std::size_t example = 0; example < examples.size(); ++example) {
    rows.insert(rows.end(), examples.labels.data() + example * groups,
                examples.labels.data() + (example + 1) * groups);
    rows.push_back(kNoneTrue);
  }
  labels = Buffer<int>(device, rows);

  for (std::size_t network = 0; network < task.networks.size(); ++network) {
    const std::vector<Slot>& slots = task.slots[network];
    std::vector<int> source(task.rules.atoms, -1);
    for (std::size_t slot = 0; slot < slots.size(); ++slot)
      for (std::size_t c = 0; c < slots[slot].size(); ++c)
        source[slots[slot][c]] = static_cast<int>(c * slots.size() + slot);
    sources.emplace_back(device, per_atom(programs, source, -1, -1));
    const NetworkInput& input = examples.inputs[network];
    inputs_.push_back({{device, input.items},
                       input.pixels ? Buffer<std::uint8_t>(device, *input.pixels) : Buffer<std::uint8_t>(),
                       {device, input.features}});
  }

  certain_.resize(host_members.size());
  for (int p = 0; p < static_cast<int>(programs.size()); ++p)
    for (std::uint32_t r = 0; r < programs[p].rules.rule_count(); ++r)
      if (const Rule rule = programs[p].rules.rule(r); rule.body.empty())
        certain_[plans.table(p) + rule.head[0]] = true;
}

Tensor Dataset::input(Tape& tape, std::size_t network, const Batch& batch, int shift,
                      std::uint32_t key) const {
  const Source& source = inputs_[network];
  const Slots slots{batch.columns, batch.column_count, static_cast<int>(task.slots[network].size()),
                    source.items.data()};
  return gather_input(
      tape, slots,
      {source.pixels.data(), source.features.data(), task.networks[network].features, shift, key});
}

bool Dataset::allows(std::size_t example, int group, int value) const {
  const int plan = examples.setting[example];
  for (int i = plans.table(plan); i < plans.table(plan + 1); ++i) {
    if (host_members[i].group != group) continue;
    if (host_members[i].value == value) return true;
    if (value == kNoneTrue && certain_[i]) return false;
  }
  return value < 0;
}

}  // namespace ndprop
