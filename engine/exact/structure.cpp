#include "engine/exact/structure.hpp"

#include <algorithm>

#include "engine/random.hpp"

namespace ndprop {

Structure::Structure(const Task& task, const Slice& slice)
    : slice(slice),
      rules(slice.rules),
      rules_of(rules_by_head(rules)),
      block_of(rules.atoms),
      input_of(rules.atoms, kNoVariable),
      choice_of(input_of),
      guess_of(input_of) {
  // Atoms are visited bottom up along all edges, so only negations that close a cycle need a guess.
  const Components layers(dependencies(rules, true));
  std::vector<int> bottom_up = first_integers(rules.atoms), rank(rules.atoms);
  std::ranges::sort(bottom_up, {},
                    [&](int atom) { return std::pair(layers.of[atom], layers.finished[atom]); });
  for (Atom i = 0; i < rules.atoms; ++i) rank[bottom_up[i]] = static_cast<int>(i);
  const Graph positive_edges = dependencies(rules, false);
  const Components loops(Graph(rules.atoms, [&](const auto& add) {
    for (Atom atom = 0; atom < rules.atoms; ++atom)
      for (const Atom body : positive_edges[atom]) add(rank[atom], rank[body]);
  }));
  for (Atom atom = 0; atom < rules.atoms; ++atom) block_of[atom] = loops.of[rank[atom]];
  is_loop = loops.cyclic;
  blocks = Graph(loops.count, [&](const auto& add) {
    for (const int atom : bottom_up) add(block_of[atom], atom);
  });

  const std::vector<const Slot*> slots = task.all_slots();
  std::map<int, int> variable_of_slot;
  for (Atom atom = 0; atom < rules.atoms; ++atom) {
    const int slot = slice.inputs[atom].slot;
    if (slot == kNoSlot) continue;
    const auto [entry, added] = variable_of_slot.try_emplace(slot, variables.size());
    if (added) variables.push_back({.slot = slot, .outcomes = static_cast<int>(slots[slot]->size())});
    input_of[atom] = entry->second;
  }
  const auto add_decision = [&](int& variable) {
    if (variable != kNoVariable) return;
    variable = static_cast<int>(variables.size());
    variables.push_back({.slot = kNoSlot, .outcomes = 2});
  };
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r) {
    const Rule rule = rules.rule(r);
    if (rule.is_constraint()) {
      constraints.push_back(r);
      continue;
    }
    if (rule.choice) add_decision(choice_of[rule.head[0]]);
    for (const Literal literal : rule.body)
      if (reads_guess(rule.head[0], literal)) add_decision(guess_of[atom_of(literal)]);
  }
}

}  // namespace ndprop
