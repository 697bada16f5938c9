#include "engine/search/unfounded.hpp"

#include <algorithm>

namespace ndprop {

UnfoundedSets::UnfoundedSets(std::size_t variables, const Program& program, const Components& loops,
                             const Graph& rules_of, const std::vector<Literal>& atoms,
                             const std::vector<Literal>& bodies)
    : program_(program),
      loops_(loops),
      rules_of_(rules_of),
      atoms_(atoms),
      bodies_(bodies),
      head_of_(program.rule_count()),
      source_(program.atoms, kNoSource),
      inner_missing_(program.rule_count()),
      listed_(program.atoms, true),
      in_set_(program.atoms) {
  std::vector<std::uint32_t> rules;
  for (Atom atom = 0; atom < program.atoms; ++atom) {
    if (!loops.cyclic[loops.of[atom]]) continue;
    pending_.push_back(atom);
    for (const std::uint32_t r : rules_of[atom]) {
      rules.push_back(r);
      head_of_[r] = atom;
    }
  }
  weakened_by_ = {2 * variables, [&](const auto& add) {
                    for (const std::uint32_t r : rules) {
                      add(bodies[r], r);
                      if (const Rule rule = program.rule(r); rule.weighted)
                        for (const Literal literal : rule.body) add(translated(literal), r);
                    }
                  }};
  dependents_ = {program.atoms, [&](const auto& add) {
                   for (const std::uint32_t r : rules)
                     for (const Literal literal : program.rule(r).body)
                       if (in_loop_with(literal, head_of_[r])) add(atom_of(literal), r);
                 }};
  for (const std::uint32_t r : dependents_.values()) ++inner_missing_[r];
}

bool UnfoundedSets::founds(const Solver& solver, std::uint32_t r) const {
  if (solver.is_false(bodies_[r])) return false;
  if (inner_missing_[r] == 0) return true;
  const Rule rule = program_.rule(r);
  if (!rule.weighted) return false;
  Weight reach = 0;
  for (std::size_t i = 0; i < rule.body.size(); ++i) {
    const Literal literal = rule.body[i];
    if (!solver.is_false(translated(literal)) &&
        (!in_loop_with(literal, head_of_[r]) || source_[atom_of(literal)] != kNoSource))
      reach += rule.weights[i];
  }
  return reach >= rule.bound;
}

// The rule stops being a source, and so does all that rested on it.
void UnfoundedSets::withdraw(std::uint32_t rule) {
  stack_ = {rule};
  while (!stack_.empty()) {
    const std::uint32_t r = stack_.back();
    stack_.pop_back();
    const Atom head = head_of_[r];
    if (source_[head] != r) continue;
    source_[head] = kNoSource;
    if (!listed_[head]) pending_.push_back(head);
    listed_[head] = true;
    searched_ = 0;
    for (const std::uint32_t dependent : dependents_[head]) {
      ++inner_missing_[dependent];
      if (source_[head_of_[dependent]] == dependent) stack_.push_back(dependent);
    }
  }
}

void UnfoundedSets::found(const Solver& solver, std::uint32_t rule) {
  stack_ = {rule};
  while (!stack_.empty()) {
    const std::uint32_t r = stack_.back();
    stack_.pop_back();
    const Atom head = head_of_[r];
    if (source_[head] != kNoSource || !founds(solver, r)) continue;
    source_[head] = r;
    for (const std::uint32_t dependent : dependents_[head]) {
      --inner_missing_[dependent];
      if (source_[head_of_[dependent]] == kNoSource) stack_.push_back(dependent);
    }
  }
}

// Grows an unfounded set, and learns that the atom needs one of the set's outside supports.
bool UnfoundedSets::falsify_set_around(Solver& solver, Atom atom) {
  const auto inside = [&](Literal literal) { return !is_negative(literal) && in_set_[atom_of(literal)]; };
  set_ = {atom};
  in_set_[atom] = true;
  for (std::size_t next = 0; next < set_.size();) {
    for (const std::uint32_t r : rules_of_[set_[next++]]) {
      const Rule rule = program_.rule(r);
      if (solver.is_false(bodies_[r]) || (!rule.weighted && std::ranges::any_of(rule.body, inside))) continue;
      for (const Literal literal : rule.body) {
        if (!in_loop_with(literal, atom) || inside(literal) || !lacks_source(solver, atom_of(literal)))
          continue;
        set_.push_back(atom_of(literal));
        in_set_[atom_of(literal)] = true;
        if (!rule.weighted) break;
      }
    }
  }
  clause_ = {negate(atoms_[atom])};
  for (const Atom member : set_) {
    for (const std::uint32_t r : rules_of_[member]) {
      const Rule rule = program_.rule(r);
      if (!rule.weighted && std::ranges::any_of(rule.body, inside)) continue;
      if (solver.is_false(bodies_[r])) {
        clause_.push_back(bodies_[r]);
        continue;
      }
      for (const Literal literal : rule.body)
        if (solver.is_false(translated(literal))) clause_.push_back(translated(literal));
    }
  }
  for (const Atom member : set_) in_set_[member] = false;
  return solver.force(clause_);
}

bool UnfoundedSets::propagate(Solver& solver) {
  for (; head_ < solver.trail().size(); ++head_)
    for (const std::uint32_t r : weakened_by_[negate(solver.trail()[head_])])
      if (source_[head_of_[r]] == r) withdraw(r);
  for (; searched_ < pending_.size(); ++searched_)
    for (const std::uint32_t r : rules_of_[pending_[searched_]])
      if (lacks_source(solver, pending_[searched_]) && founds(solver, r)) found(solver, r);
  while (!pending_.empty()) {
    const Atom atom = pending_.back();
    if (lacks_source(solver, atom)) return falsify_set_around(solver, atom);
    if (source_[atom] == kNoSource)
      parked_.push_back({atom, solver.trail().size()});
    else
      listed_[atom] = false;
    pending_.pop_back();
    --searched_;
  }
  return true;
}

void UnfoundedSets::undo(const Solver& /*solver*/, std::size_t size) {
  head_ = std::min(head_, size);
  searched_ = 0;
  while (!parked_.empty() && parked_.back().trail_size > size) {
    pending_.push_back(parked_.back().atom);
    parked_.pop_back();
  }
}

}  // namespace ndprop
