#include "engine/exact/branching/branching_compiler.hpp"

namespace ndprop::branching {

BranchingCompiler::BranchingCompiler(const Structure& structure, const Question& question,
                                     const Budget& budget, std::int64_t visits)
    : question_(question), budget_(budget), work_(budget) {
  work_.allow(visits);
  const AtomFunctions& atoms = gates_.emplace(structure, work_).atoms();
  Residual& residual = residual_.emplace(*gates_, work_);
  for (const Atom atom : question.atoms) residual.hold(wanted_.emplace_back(atoms.truth[atom]), 1);

  // One order serves all the observations, so it has all that any of them needs.
  const auto hold_observed = [&](int times) {
    for (const std::vector<Literal>& literals : question.observations)
      for (const Literal literal : literals) residual.hold(atoms.of(literal), times);
  };
  const Residual::Moment start = residual.now();
  hold_observed(1);
  if (!residual.assume_first(std::array{atoms.stable})) residual.undo(start);
  decomposition_.emplace(*gates_, residual, work_);
  residual.undo(start);
  hold_observed(-1);
  work_.allow(INT64_MAX);
  if (decomposition_->is_too_wide()) return;
  search_.emplace(structure, *gates_, residual, *decomposition_, wanted_, work_);
  begin_next();
}

void BranchingCompiler::begin_next() {
  std::vector<Gates::Edge> assumed{gates_->atoms().stable};
  if (!question_.observations.empty())
    for (const Literal literal : question_.observations[search_->circuit.roots.size()])
      assumed.push_back(gates_->atoms().of(literal));
  search_->begin(assumed);
}

std::vector<SumCircuit> BranchingCompiler::finish() {
  SumCircuit& all = search_->circuit;
  const auto for_observations = [&](std::span<const int> some) {
    work_.spend(all.nodes() / 8);
    return all.part_for_roots(some);
  };
  if (!question_.observations.empty())
    return circuits_for_observations(all.roots.size(), for_observations, budget_);
  std::vector<SumCircuit> circuits;
  circuits.push_back(all.part_for(add_marginals(all, all.roots[0], search_->marked, wanted_)));
  return circuits;
}

std::optional<std::vector<SumCircuit>> BranchingCompiler::advance(std::int64_t visits) {
  if (!search_) throw OverBudget{.limit = OverBudget::Limit::steps};
  const std::int64_t until = work_.done() + std::min(visits, INT64_MAX - work_.done());
  while (const std::optional<SumCircuit::Ref> root = search_->advance(until)) {
    search_->circuit.roots.push_back(*root);
    if (search_->circuit.roots.size() >= question_.observations.size()) return finish();
    begin_next();
  }
  return std::nullopt;
}

}  // namespace ndprop::branching
