#include "engine/reasoner/fuzzy_reasoner.hpp"

#include <algorithm>

namespace ndprop {
namespace {

std::vector<Plan> compile_all(const std::vector<Specialized>& programs, Logic logic) {
  std::vector<Plan> plans;
  plans.reserve(programs.size());
  for (const Specialized& program : programs) plans.push_back(compile(program, logic));
  return plans;
}

std::vector<Atom> task_atoms(const std::vector<Specialized>& programs) {
  std::vector<Atom> atoms;
  for (const Specialized& program : programs) program.append_task_atoms(atoms);
  return atoms;
}

std::vector<GroupWeights> loss_weights(const Task& task, const FuzzySettings& settings) {
  std::vector<GroupWeights> weights;
  for (const Group& group : task.groups) {
    const auto size = static_cast<float>(group.atoms.size());
    if (size == 1)
      weights.push_back({.if_true = 1, .if_false = 1});
    else if (settings.likelihood)
      weights.push_back({.if_true = 1, .if_false = 0});
    else
      weights.push_back({.if_true = settings.balanced ? (size - 1) / size : 1 / size, .if_false = 1 / size});
  }
  weights.push_back({.if_true = 0, .if_false = 1});  // the violation's
  return weights;
}

}  // namespace

FuzzySettings FuzzySettings::tuned(const std::vector<Specialized>& programs) {
  FuzzySettings settings;
  settings.likelihood = std::ranges::all_of(programs, &Specialized::factorable);
  if (settings.likelihood) settings.ndprop.logic = Logic::sum_product;
  if (std::ranges::all_of(programs,
                          [](const Specialized& p) { return p.factorable || is_stratified(p.rules); }))
    settings.ndprop.iterations = 0;
  return settings;
}

FuzzySettings FuzzySettings::without_decisions() {
  FuzzySettings settings;
  settings.ndprop.iterations = 0;
  return settings;
}

Plan compile(const Specialized& program, Logic logic) {
  return compile(program.rules, sharing_for(logic, program.factorable));
}

FuzzyReasoner::FuzzyReasoner(Device& device, const Task& task, const Observations& observations,
                             const std::vector<Specialized>& programs, const FuzzySettings& settings)
    : ndprop_(settings.ndprop),
      setting_(observations.setting),
      plans_(device, compile_all(programs, ndprop_.logic)),
      ports_(device, task, task_atoms(programs)),
      labels_(device, labels_with_violation(observations)),
      weights_(device, loss_weights(task, settings)),
      gives_probabilities_(ndprop_.logic == Logic::sum_product && ndprop_.iterations == 0 &&
                           std::ranges::all_of(programs, &Specialized::exact)) {}

Tensor FuzzyReasoner::degrees(const Pass& pass) const {
  const bool decides = ndprop_.iterations > 0;
  if (decides && !pass.policy) throw Error("NDProp's decisions need a policy", Error::Kind::internal);
  const Tensor facts = ports_.facts(pass);
  const Cells cells{.batch = pass.batch, .lanes = 1, .logic = ndprop_.logic, .sweeps = ndprop_.sweeps};
  if (!decides && plans_.start_rounds() == 0) return propagate(pass.tape, cells, {}, facts);
  const Degrees start = soft_start(pass.tape, cells, plans_.start_rounds(), facts);
  if (!decides) return start.truth;
  return run_ndprop(pass.tape, *pass.policy, ndprop_,
                    {.batch = pass.batch,
                     .degrees = start,
                     .facts = facts,
                     .key = pass.key,
                     .reads_falsity = plans_.reads_falsity()});
}

void FuzzyReasoner::add_loss(const Pass& pass, const LossSink& sink) const {
  const GroupTargets targets{.groups = static_cast<int>(weights_.size()),
                             .members = ports_.members(),
                             .weights = weights_.data(),
                             .labels = pass.labels ? pass.labels : labels_.data()};
  add_group_loss(pass.tape, pass.batch, targets, degrees(pass), sink);
}

}  // namespace ndprop
