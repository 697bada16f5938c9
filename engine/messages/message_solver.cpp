#include "engine/messages/message_solver.hpp"

#include <set>

namespace ndprop {

Outcome solve_by_messages(Device& device, const MessagePolicy& policy, MessageInstance& problem,
                          const MessageAttempt& attempt) {
  // A policy heads for the nearest model. To find others too, every second lane starts far from where it
  // would.
  constexpr float kLoudStart = 2;
  std::vector<Dials> dials(attempt.lanes, policy.dials_for(problem.graph));
  for (int lane = 1; lane < attempt.lanes && attempt.most > 1; lane += 2)
    dials[lane][Knob::first_noise] = kLoudStart;
  MessageLanes lanes(device, problem.graph, dials, attempt.key);
  Outcome outcome;
  std::set<Model> seen;
  const int budget = problem.graph.atoms == 0 ? 1 : attempt.iterations;
  while (lanes.iterations() < budget && outcome.models.size() < attempt.most && !attempt.stop()) {
    lanes.run(std::min(attempt.on_iteration ? 1 : kIterationsInRun, budget - lanes.iterations()));
    if (attempt.on_iteration) attempt.on_iteration(lanes.degrees(0));
    for (int lane = 0; lane < lanes.lanes() && outcome.models.size() < attempt.most; ++lane) {
      std::optional<Model> model = problem.model_in(lanes, lane);
      if (!model || !seen.insert(*model).second) continue;
      if (outcome.models.empty()) outcome.iteration = lanes.found_at(lane);
      outcome.models.push_back(std::move(*model));
    }
  }
  if (!outcome.models.empty())
    outcome.beliefs.assign(outcome.models[0].begin(), outcome.models[0].end());
  else if (lanes.iterations() > 0)
    outcome.beliefs = problem.instance.beliefs(lanes.degrees(lanes.best_lane()));
  return outcome;
}

void share_programs(Device& device, int count, const std::function<void(int, Device&)>& work) {
  std::vector<std::unique_ptr<Device>> branches(device.threads());
  for (auto& branch : branches) branch = device.branch();
  device.side_by_side(
      count, [&](int item, int thread) { work(item, branches[thread] ? *branches[thread] : device); });
}

std::vector<Outcome> solve_by_messages(Device& device, const MessagePolicy& policy,
                                       const std::vector<const Program*>& programs,
                                       const MessageAttempt& attempt) {
  std::vector<Outcome> outcomes(programs.size());
  share_programs(device, static_cast<int>(programs.size()), [&](int item, Device& own) {
    MessageInstance problem(*programs[item]);
    outcomes[item] = solve_by_messages(
        own, policy, problem,
        {.lanes = attempt.lanes, .iterations = attempt.iterations, .key = subkey(attempt.key, item)});
  });
  return outcomes;
}

}  // namespace ndprop
