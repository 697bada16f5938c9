#include "engine/solving/solve.hpp"

namespace ndprop {

std::vector<float> policy_beliefs(const Program& program, const SolveRequest& request) {
  if (!request.policy) return {};
  const Solving solving{.program = program,
                        .stop = request.stop,
                        .seed = request.seed,
                        .take = [](const Model&) { return false; },
                        .trace = {}};
  return solve_by_policy(solving, *request.policy, request.attempt, 1);
}

SolveResult solve_program(const Program& program, const SolveRequest& request, const ModelSink& sink) {
  const std::size_t most = request.models.value_or(program.minimize.empty() ? 1 : 0);
  std::size_t count = 0;
  std::vector<Weight> best;
  const auto take = [&](const Model& model) {
    std::vector<Weight> costs = program.costs(model);
    if (!best.empty() && costs >= best) return true;
    best = std::move(costs);
    sink(model, best);
    return ++count != most;
  };
  const Solving solving{
      .program = program, .stop = request.stop, .seed = request.seed, .take = take, .trace = request.trace};
  bool exhausted = false;
  if (request.strategy == Strategy::random)
    solve_by_restarts(solving, request.runs);
  else if (request.strategy == Strategy::neural)
    solve_by_policy(solving, *request.policy, request.attempt, most);
  else
    exhausted = solve_by_search(solving, policy_beliefs(program, request));
  return {.exhausted = exhausted, .interrupted = !exhausted && (most == 0 || count < most) && request.stop()};
}

}  // namespace ndprop
