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
      supports_(program.rule_count()),
      sources_(program.atoms),
      in_set_(program.atoms) {
  std::vector<std::uint32_t> rules;
  for (Atom atom = 0; atom < program.atoms; ++atom) {
    if (!loops.cyclic[loops.of[atom]]) continue;
    pending_.push_back(atom);
    for (const std::uint32_t r : rules_of[atom]) {
      rules.push_back(r);
      supports_[r] = {.head = atom, .body = bodies[r], .weighted = program.rule(r).weighted};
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
                       if (in_loop_with(literal, supports_[r].head)) add(atom_of(literal), r);
                 }};
  for (const std::uint32_t r : dependents_.values()) ++supports_[r].inner_missing;
}

bool UnfoundedSets::founds(const Solver& solver, std::uint32_t r) const {
  const Support& support = supports_[r];
  if (solver.is_false(support.body)) return false;
  if (support.inner_missing == 0 || !support.weighted) return support.inner_missing == 0;
  const Rule rule = program_.rule(r);
  Weight reach = 0;
  for (std::size_t i = 0; i < rule.body.size(); ++i) {
    const Literal literal = rule.body[i];
    if (!solver.is_false(translated(literal)) &&
        (!in_loop_with(literal, supports_[r].head) || sources_[atom_of(literal)].rule != kNoSource))
      reach += rule.weights[i];
  }
  return reach >= rule.bound;
}

bool UnfoundedSets::replace_source(const Solver& solver, Atom atom) {
  for (const std::uint32_t r : rules_of_[atom]) {
    const Support& support = supports_[r];
    if (support.inner_missing > 0 || support.ready_at >= sources_[atom].founded_at ||
        solver.is_false(support.body))
      continue;
    sources_[atom].rule = r;
    return true;
  }
  return false;
}

// The rule stops being a source, and so does all that rested on it and finds no other.
void UnfoundedSets::withdraw(const Solver& solver, std::uint32_t rule) {
  queue_ = {rule};
  for (std::size_t next = 0; next < queue_.size(); ++next) {
    const Atom head = supports_[queue_[next]].head;
    Source& source = sources_[head];
    if (source.rule != queue_[next] || replace_source(solver, head)) continue;
    source.rule = kNoSource;
    if (!std::exchange(source.listed, true)) pending_.push_back(head);
    searched_ = 0;
    for (const std::uint32_t dependent : dependents_[head]) {
      ++supports_[dependent].inner_missing;
      if (sources_[supports_[dependent].head].rule == dependent) queue_.push_back(dependent);
    }
  }
}

// Breadth first, which keeps the chains of sources short.
void UnfoundedSets::found(const Solver& solver, std::uint32_t rule) {
  queue_.clear();
  const auto take = [&](std::uint32_t r) {
    Source& source = sources_[supports_[r].head];
    if (source.rule != kNoSource || !founds(solver, r)) return;
    source.rule = r;
    source.founded_at = ++clock_;
    queue_.push_back(supports_[r].head);
  };
  take(rule);
  for (std::size_t next = 0; next < queue_.size();) {
    const Atom atom = queue_[next++];
    for (const std::uint32_t dependent : dependents_[atom]) {
      --supports_[dependent].inner_missing;
      supports_[dependent].ready_at = sources_[atom].founded_at;
      take(dependent);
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
      if (solver.is_false(supports_[r].body) || (!rule.weighted && std::ranges::any_of(rule.body, inside)))
        continue;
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
      if (solver.is_false(supports_[r].body)) {
        clause_.push_back(supports_[r].body);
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
      if (sources_[supports_[r].head].rule == r) withdraw(solver, r);
  for (; searched_ < pending_.size(); ++searched_)
    for (const std::uint32_t r : rules_of_[pending_[searched_]]) {
      if (!lacks_source(solver, pending_[searched_])) break;
      if (founds(solver, r)) found(solver, r);
    }
  while (!pending_.empty()) {
    const Atom atom = pending_.back();
    if (lacks_source(solver, atom)) return falsify_set_around(solver, atom);
    if (sources_[atom].rule == kNoSource)
      parked_.push_back({atom, solver.trail().size()});
    else
      sources_[atom].listed = false;
    pending_.pop_back();
    --searched_;
  }
  return true;
}

void UnfoundedSets::undo(std::size_t size) {
  head_ = std::min(head_, size);
  searched_ = 0;
  while (!parked_.empty() && parked_.back().trail_size > size) {
    pending_.push_back(parked_.back().atom);
    parked_.pop_back();
  }
}

}  // namespace ndprop
