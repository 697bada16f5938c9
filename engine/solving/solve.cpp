#include "engine/solving/solve.hpp"

namespace ndprop {

std::vector<float> policy_beliefs(const Program& program, const SolveRequest& request) {
  if (!request.policy.load) return {};
  const Solving solving{.program = program,
                        .stop = request.stop,
                        .seed = request.seed,
                        .take = [](const Model&) { return false; },
                        .trace = {}};
  return solve_by_policy(solving, request.policy, 1);
}

Enumerated solve_program(const Program& program, const SolveRequest& request, const SolutionSink& sink) {
  const Enumeration& enumeration = request.enumeration;
  const bool needs_all = enumeration.consequences != Consequences::none ||
                         (!program.minimize.empty() && enumeration.optimising != Optimising::within_bound);
  const std::size_t most = request.models.value_or(needs_all ? 0 : 1);
  std::size_t count = 0;
  std::vector<Weight> best;
  const auto take = [&](const Model& model) {
    std::vector<Weight> costs = program.costs(model);
    if (!best.empty() && costs >= best) return true;
    best = std::move(costs);
    return sink({model, best}) && ++count != most;
  };
  const Solving solving{
      .program = program, .stop = request.stop, .seed = request.seed, .take = take, .trace = request.trace};
  if (request.strategy == Strategy::search)
    return enumerate_answers(solving, enumeration, most, {.beliefs = policy_beliefs(program, request)}, sink);
  if (request.strategy == Strategy::portfolio)
    return enumerate_answers(solving, enumeration, most, {.partner = &request.policy}, sink);
  if (request.strategy == Strategy::random)
    solve_by_restarts(solving, request.runs);
  else
    solve_by_policy(solving, request.policy, most);
  return {.exhausted = false, .stopped = (most == 0 || count < most) && request.stop()};
}

}  // namespace ndprop
