#include "engine/task/slice.hpp"

#include <algorithm>

#include "engine/task/own_rules.hpp"

namespace ndprop {
namespace {

bool cannot_fire(const Rule& rule, const std::vector<Value>& values) {
  const auto fails = [&](Literal l) {
    return values[atom_of(l)] == (is_negative(l) ? Value::yes : Value::no);
  };
  return !rule.weighted && std::ranges::any_of(rule.body, fails);
}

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
    if (cannot_fire(rule, values)) return;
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

// The undecided atoms that depend on themselves through an odd number of negations. In a graph whose
// vertices are literals, and where a negation changes the sign, they reach their own opposites.
std::vector<Atom> in_odd_loops(const Program& program, const std::vector<Value>& values) {
  const Components signs(Graph(2 * std::size_t{program.atoms}, [&](const auto& add) {
    for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
      const Rule rule = program.rule(r);
      if (rule.head.empty() || values[rule.head[0]] != Value::undecided || cannot_fire(rule, values))
        continue;
      for (const Literal literal : rule.body) {
        add(positive(rule.head[0]), literal);
        add(negative(rule.head[0]), negate(literal));
      }
    }
  }));
  std::vector<Atom> atoms;
  for (Atom atom = 0; atom < program.atoms; ++atom)
    if (signs.of[positive(atom)] == signs.of[negative(atom)]) atoms.push_back(atom);
  return atoms;
}

class Slicer {
 public:
  Slicer(const Task& task, Costs costs)
      : task_(task),
        costs_(costs),
        input_of_(task.rules.atoms),
        observed_(task.rules.atoms),
        stratified_(is_stratified(task.rules)) {
    int number = 0;
    for (const Slot* slot : task.all_slots()) {
      for (int outcome = 0; outcome < std::ssize(*slot); ++outcome)
        input_of_[(*slot)[outcome]] = {number, outcome};
      soft_.insert(soft_.end(), slot->begin(), slot->end());
      ++number;
    }
    for (const Group& group : task.groups)
      for (const Atom atom : group.atoms) observed_[atom] = true;
    index_rules();
  }

  Slice operator()(const std::vector<Atom>& given) const {
    const Part part = part_for(given);
    const std::vector<Value> values = well_founded(part.rules);
    std::vector<Atom> roots = stratified_ ? std::vector<Atom>() : in_odd_loops(part.rules, values);
    Slice slice;
    slice.has_odd_loop = !roots.empty();
    for (Atom atom = 0; atom < part.rules.atoms; ++atom)
      if (observed_[part.original[atom]]) roots.push_back(atom);
    for (const auto& [priority, terms] : part.rules.minimize)
      for (const WeightedLiteral& term : terms)
        if (values[atom_of(term.literal)] == Value::undecided) roots.push_back(atom_of(term.literal));
    const std::vector<Atom> kept = relevant(part.rules, values, roots);

    for (const Atom atom : kept) {
      const Atom original = part.original[atom];
      if (observed_[original])
        slice.outputs[original] = {static_cast<Atom>(slice.original.size()), values[atom]};
      slice.original.push_back(original);
      slice.inputs.push_back(input_of_[original]);
    }
    // The inputs' choices only stood in for soft facts.
    const Program simplified = simplify(part.rules, values, kept);
    slice.rules.atoms = simplified.atoms;
    for (std::uint32_t r = 0; r < simplified.rule_count(); ++r)
      if (const Rule rule = simplified.rule(r); !rule.choice || slice.inputs[rule.head[0]].slot == kNoSlot)
        slice.rules.add(rule);
    for (const auto& [priority, terms] : part.rules.minimize) {
      for (const auto [literal, weight] : terms) {
        if (values[atom_of(literal)] != Value::undecided) continue;
        const auto atom = static_cast<Atom>(std::ranges::lower_bound(kept, atom_of(literal)) - kept.begin());
        slice.rules.minimize[priority].push_back({with_atom(literal, atom), weight});
      }
    }
    return slice;
  }

 private:
  struct Part {
    Program rules;
    std::vector<Atom> original;
  };

  void index_rules() {
    const Program& rules = task_.rules;
    for (std::uint32_t r = 0; r < rules.rule_count(); ++r) {
      const Rule rule = rules.rule(r);
      positives_.push_back(rule.weighted ? 0
                                         : rule.body.size() - std::ranges::count_if(rule.body, is_negative));
    }
    needing_ = Graph(rules.atoms, [&](const auto& add) {
      for (std::uint32_t r = 0; r < rules.rule_count(); ++r)
        for (const Literal literal : positives_[r] > 0 ? rules.rule(r).body : std::span<const Literal>())
          if (!is_negative(literal)) add(atom_of(literal), r);
    });
    rules_of_ = rules_by_head(rules);
    std::vector<bool> matters = observed_;
    for (const auto& [priority, terms] : rules.minimize)
      for (const WeightedLiteral& term : terms) matters[atom_of(term.literal)] = true;
    if (!stratified_)
      for (const Atom atom : in_odd_loops(rules, std::vector(rules.atoms, Value::undecided)))
        matters[atom] = true;
    for (Atom atom = 0; atom < rules.atoms; ++atom)
      if (matters[atom]) roots_.push_back(atom);
  }

  // A cheap first cut, since there may be thousands of settings and each uses few of the rules: those whose
  // positive bodies could hold, and on which something that matters depends.
  std::vector<std::uint32_t> possible_rules(const std::vector<Atom>& given) const {
    std::vector<std::uint32_t> missing = positives_, rules;
    std::vector<bool> possible(task_.rules.atoms);
    std::vector<Atom> queue = soft_;
    queue.insert(queue.end(), given.begin(), given.end());
    const auto fire = [&](std::uint32_t r) {
      const Rule rule = task_.rules.rule(r);
      if (rule.is_constraint()) rules.push_back(r);
      queue.insert(queue.end(), rule.head.begin(), rule.head.end());
    };
    for (std::uint32_t r = 0; r < missing.size(); ++r)
      if (missing[r] == 0) fire(r);
    while (!queue.empty()) {
      const Atom atom = queue.back();
      queue.pop_back();
      if (possible[atom]) continue;
      possible[atom] = true;
      for (const std::uint32_t r : needing_[atom])
        if (--missing[r] == 0) fire(r);
    }

    std::vector<bool> needed(task_.rules.atoms);
    const auto need = [&](Atom atom) {
      if (needed[atom] || !possible[atom]) return;
      needed[atom] = true;
      std::ranges::copy_if(rules_of_[atom], std::back_inserter(rules),
                           [&](std::uint32_t r) { return missing[r] == 0; });
    };
    for (const Atom atom : roots_) need(atom);
    std::size_t next = 0;
    while (next < rules.size())
      for (const Literal literal : task_.rules.rule(rules[next++]).body) need(atom_of(literal));
    std::ranges::sort(rules);
    return rules;
  }

  // Slots are numbered first and in order, so sorted bodies list them in order and share the most.
  Part part_for(const std::vector<Atom>& given) const {
    Part part;
    std::vector<Atom> renamed(task_.rules.atoms, kNoAtom);
    const auto rename = [&](Atom atom) {
      if (renamed[atom] != kNoAtom) return renamed[atom];
      part.original.push_back(atom);
      return renamed[atom] = part.rules.add_atom();
    };
    for (const Atom atom : soft_) part.rules.add_choice(rename(atom));
    for (const Atom atom : given) part.rules.add_normal(rename(atom), {});
    std::vector<Literal> body;
    for (const std::uint32_t r : possible_rules(given)) {
      Rule rule = task_.rules.rule(r);
      body.clear();
      for (const Literal literal : rule.body) body.push_back(with_atom(literal, rename(atom_of(literal))));
      const Atom head = rule.head.empty() ? kNoAtom : rename(rule.head[0]);
      rule.head = {&head, rule.head.size()};
      rule.body = body;
      part.rules.add(rule);
    }
    if (costs_ == Costs::dropped) return part;
    // A cost on an atom that is not here is the same in all models.
    for (const auto& [priority, terms] : task_.rules.minimize)
      for (const auto [literal, weight] : terms)
        if (const Atom atom = renamed[atom_of(literal)]; atom != kNoAtom)
          part.rules.minimize[priority].push_back({with_atom(literal, atom), weight});
    return part;
  }

  const Task& task_;
  Costs costs_;
  std::vector<Slice::Input> input_of_;  // by atom
  std::vector<Atom> soft_;
  std::vector<bool> observed_;
  bool stratified_;
  std::vector<std::uint32_t> positives_;  // by rule: body atoms it cannot do without
  Graph needing_;                         // by atom: the rules that cannot do without it
  Graph rules_of_;                        // by head
  std::vector<Atom> roots_;               // outputs, atoms with costs, and those that may be in odd loops
};

}  // namespace

bool Slice::allows(const Group& group, int label) const {
  if (label == kUnobserved) return true;
  if (label != kNoneTrue) return outputs.contains(group.atoms[label]);
  return std::ranges::none_of(
      group.atoms, [&](Atom atom) { return outputs.contains(atom) && outputs.at(atom).value == Value::yes; });
}

std::vector<Literal> Slice::observed(const Task& task, std::span<const int> labels) const {
  std::vector<Literal> literals;
  for (std::size_t g = 0; g < labels.size(); ++g) {
    const std::vector<Atom>& atoms = task.groups[g].atoms;
    if (labels[g] >= 0) literals.push_back(positive(outputs.at(atoms[labels[g]]).atom));
    if (labels[g] != kNoneTrue) continue;
    for (const Atom atom : atoms)
      if (outputs.contains(atom)) literals.push_back(negative(outputs.at(atom).atom));
  }
  return literals;
}

std::vector<Slot> Slice::slots(const Task& task) const {
  std::vector<Slot> slots;
  for (const Slot* slot : task.all_slots()) slots.emplace_back(slot->size(), kNoAtom);
  for (Atom atom = 0; atom < rules.atoms; ++atom)
    if (const Input input = inputs[atom]; input.slot != kNoSlot) slots[input.slot][input.outcome] = atom;
  return slots;
}

std::vector<Slot> Slice::whole_slots(const Task& task, Program& program) const {
  std::vector<Slot> all = slots(task);
  for (Slot& slot : all)
    for (Atom& atom : slot) atom = atom == kNoAtom ? program.add_atom() : atom;
  return all;
}

bool Slice::is_like(const Slice& other) const {
  return rules == other.rules && inputs == other.inputs && outputs == other.outputs &&
         has_odd_loop == other.has_odd_loop;
}

std::uint64_t Slice::hash() const {
  std::uint64_t hash = 0;
  const auto mix = [&](std::uint32_t word) { hash = (hash + word + 1) * 0x9e3779b97f4a7c15ULL; };
  for (const auto [slot, outcome] : inputs) {
    mix(slot);
    mix(outcome);
  }
  for (const auto& [task_atom, output] : outputs) mix(task_atom);
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r) {
    std::ranges::for_each(rules.rule(r).head, mix);
    std::ranges::for_each(rules.rule(r).body, mix);
    std::ranges::for_each(rules.rule(r).weights, mix);
    mix(static_cast<std::uint32_t>(rules.rule(r).bound));
  }
  for (const auto& [priority, terms] : rules.minimize)
    for (const WeightedLiteral& term : terms) mix(static_cast<std::uint32_t>(term.weight));
  return hash;
}

bool Slice::has_constraint() const {
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r)
    if (rules.rule(r).is_constraint()) return true;
  return false;
}

Slice Slice::for_outputs_alone() const {
  std::vector<Value> values(rules.atoms, Value::undecided);
  std::vector<Atom> roots;
  for (const auto& [task_atom, output] : outputs) {
    values[output.atom] = output.value;
    roots.push_back(output.atom);
  }
  const std::vector<Atom> kept = relevant(rules, values, roots);
  Slice cut{.rules = simplify(rules, values, kept),
            .original = {},
            .inputs = {},
            .outputs = outputs,
            .has_odd_loop = has_odd_loop};
  for (const Atom atom : kept) {
    if (outputs.contains(original[atom])) cut.outputs[original[atom]].atom = cut.original.size();
    cut.original.push_back(original[atom]);
    cut.inputs.push_back(inputs[atom]);
  }
  return cut;
}

std::vector<Slice> slice_task(const Task& task, const std::vector<std::vector<Atom>>& settings, Costs costs) {
  std::vector<Slice> slices(settings.size());
  std::map<const OwnRules*, std::vector<std::size_t>> by_program;
  for (std::size_t i = 0; i < settings.size(); ++i) by_program[task.rules_for(settings[i])].push_back(i);
  for (const auto& [own, members] : by_program) {
    if (!own) {
      const Slicer slicer(task, costs);
      for (const std::size_t i : members) slices[i] = slicer(settings[i]);
      continue;
    }
    std::vector<std::vector<Atom>> given;
    for (const std::size_t i : members) given.push_back(settings[i]);
    std::vector<Slice> made = own->slices(given, costs);
    for (std::size_t i = 0; i < members.size(); ++i) slices[members[i]] = std::move(made[i]);
  }
  return slices;
}

}  // namespace ndprop
