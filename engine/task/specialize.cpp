#include "engine/task/specialize.hpp"

#include <algorithm>

#include "engine/plan/exactness.hpp"
#include "engine/program/normalize.hpp"
#include "engine/program/well_founded.hpp"

namespace ndprop {
namespace {

// The undecided atoms that `roots` or a constraint depend on, and the roots that are not false.
std::vector<Atom> relevant(const Program& program, const std::vector<Value>& values,
                           const std::vector<Atom>& roots) {
  std::vector<bool> kept(program.atoms);
  std::vector<Atom> found;
  const auto keep = [&](Atom atom) {
    if (!kept[atom]) found.push_back(atom);
    kept[atom] = true;
  };
  const auto keep_body = [&](const Rule& rule) {
    const auto fails = [&](Literal l) {
      return values[atom_of(l)] == (is_negative(l) ? Value::yes : Value::no);
    };
    if (!rule.weighted && std::ranges::any_of(rule.body, fails)) return;
    for (const Literal literal : rule.body)
      if (values[atom_of(literal)] == Value::undecided) keep(atom_of(literal));
  };
  for (const Atom root : roots)
    if (values[root] != Value::no) keep(root);
  for (std::uint32_t r = 0; r < program.rule_count(); ++r)
    if (program.rule(r).is_constraint()) keep_body(program.rule(r));
  const Graph rules_of = rules_by_head(program);
  for (std::size_t next = 0; next < found.size();) {
    const Atom atom = found[next++];
    if (values[atom] != Value::undecided) continue;
    for (const std::uint32_t r : rules_of[atom]) keep_body(program.rule(r));
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

Specializer::Specializer(const Task& task)
    : task_(task),
      uses_(occurrences(task.rules)),
      slot_of_(task.rules.atoms, -1),
      observed_(task.rules.atoms) {
  int number = 0;
  for (const Family& family : task.families) {
    for (const Slot& slot : family.slots) {
      for (const Atom atom : slot) slot_of_[atom] = number;
      soft_.insert(soft_.end(), slot.begin(), slot.end());
      ++number;
    }
  }
  for (const Group& group : task.groups)
    for (const Atom atom : group.atoms) observed_[atom] = true;
  for (std::uint32_t r = 0; r < task.rules.rule_count(); ++r) {
    const Rule rule = task.rules.rule(r);
    positives_.push_back(rule.weighted ? 0
                                       : rule.body.size() - std::ranges::count_if(rule.body, is_negative));
  }
}

// A cheap first cut, since there may be thousands of settings and each uses few of the rules.
std::vector<std::uint32_t> Specializer::possible_rules(const std::vector<Atom>& given) {
  std::vector<std::uint32_t> missing = positives_, rules;
  std::vector<bool> possible(task_.rules.atoms);
  std::vector<Atom> queue = soft_;
  queue.insert(queue.end(), given.begin(), given.end());
  const auto fire = [&](std::uint32_t r) {
    rules.push_back(r);
    for (const Atom head : task_.rules.rule(r).head) queue.push_back(head);
  };
  for (std::uint32_t r = 0; r < missing.size(); ++r)
    if (missing[r] == 0) fire(r);
  while (!queue.empty()) {
    const Atom atom = queue.back();
    queue.pop_back();
    if (possible[atom]) continue;
    possible[atom] = true;
    for (const Occurrence use : uses_[positive(atom)])
      if (missing[use.rule] > 0 && --missing[use.rule] == 0) fire(use.rule);
  }
  std::ranges::sort(rules);
  return rules;
}

Specialized Specializer::operator()(const std::vector<Atom>& given) {
  // Slots are numbered first and in order, so sorted bodies list them in order and share the most.
  Program part;
  std::vector<Atom> renamed(task_.rules.atoms, kNoAtom), original, roots;
  const auto rename = [&](Atom atom) {
    if (renamed[atom] != kNoAtom) return renamed[atom];
    if (observed_[atom]) roots.push_back(part.atoms);
    original.push_back(atom);
    return renamed[atom] = part.add_atom();
  };
  for (const Atom atom : soft_) part.add_choice(rename(atom));
  for (const Atom atom : given) part.add_normal(rename(atom), {});
  std::vector<Literal> body;
  for (const std::uint32_t r : possible_rules(given)) {
    Rule rule = task_.rules.rule(r);
    body.clear();
    for (const Literal literal : rule.body)
      body.push_back(positive(rename(atom_of(literal))) | (literal & 1U));
    const Atom head = rule.head.empty() ? kNoAtom : rename(rule.head[0]);
    rule.head = {&head, rule.head.size()};
    rule.body = body;
    part.add(rule);
  }

  const std::vector<Value> values = well_founded(part);
  const std::vector<Atom> kept = relevant(part, values, roots);
  const Program simplified = simplify(part, values, kept);
  Specialized result;
  std::vector<int> slots, predicates;
  for (const Atom atom : kept) {
    result.original.push_back(original[atom]);
    if (observed_[original[atom]]) result.outputs[original[atom]] = values[atom];
    slots.push_back(slot_of_[original[atom]]);
    predicates.push_back(task_.predicates[original[atom]]);
  }
  // The choices only stood in for soft facts.
  Program rules;
  rules.atoms = simplified.atoms;
  for (std::uint32_t r = 0; r < simplified.rule_count(); ++r)
    if (const Rule rule = simplified.rule(r); !rule.choice || slots[rule.head[0]] < 0) rules.add(rule);
  result.exact = sum_product_is_exact(rules, slots, predicates);
  PureProgram pure = purify(rules);
  result.rules = std::move(pure.rules);
  result.violation = pure.violation;
  return result;
}

bool Specialized::allows(const Group& group, int label) const {
  if (label == kUnobserved) return true;
  if (label != kNoneTrue) return outputs.contains(group.atoms[label]);
  return std::ranges::none_of(
      group.atoms, [&](Atom atom) { return outputs.contains(atom) && outputs.at(atom) == Value::yes; });
}

std::vector<Specialized> specialize(const Task& task, const Observations& observations) {
  Specializer specializer(task);
  std::vector<Specialized> programs;
  programs.reserve(observations.settings.size());
  for (const std::vector<Atom>& given : observations.settings) programs.push_back(specializer(given));
  return programs;
}

std::vector<Atom> task_atoms(const std::vector<Specialized>& programs) {
  std::vector<Atom> atoms;
  for (const Specialized& program : programs) {
    atoms.insert(atoms.end(), program.original.begin(), program.original.end());
    for (Atom atom = program.original.size(); atom < program.rules.atoms; ++atom)
      atoms.push_back(atom == program.violation ? kViolation : kNoAtom);
  }
  return atoms;
}

}  // namespace ndprop
