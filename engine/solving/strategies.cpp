#include "engine/solving/strategies.hpp"

#include <set>

#include "engine/dprop/dprop.hpp"
#include "engine/dprop/restarts.hpp"
#include "engine/search/search.hpp"

namespace ndprop {
namespace {

// T and F, over the atoms that have names.
template <class Has>
std::string state_text(const Program& program, const Has& has) {
  const auto names = program.names();
  std::string text;
  for (const bool negated : {false, true}) {
    std::string members;
    for (Atom atom = 0; atom < program.atoms; ++atom)
      if (!names[atom].empty() && has(negated ? negative(atom) : positive(atom)))
        members.append(members.empty() ? "" : ", ").append(names[atom]);
    text += concat(negated ? "  F = {" : "T = {", members, '}');
  }
  return text;
}

// The same, from the truth and falsity of an instance's open atoms.
std::string state_text(const Instance& instance, const Model& truth, const Model& falsity) {
  Model open_not_false(falsity.size());
  std::ranges::transform(falsity, open_not_false.begin(),
                         [](std::uint8_t is_false) { return is_false ? 0 : 1; });
  const Model certain = instance.residual.lift(truth), possible = instance.residual.lift(open_not_false);
  return state_text(instance.program, [&](Literal literal) {
    return holds(is_negative(literal) ? possible : certain, literal);
  });
}

// One run at a time, so that there is a run to show.
std::vector<Model> traced_run(const Solving& solving, Instance& instance, Random& random) {
  DProp run(instance.open.rules, instance.uses());
  if (instance.open.violation != kNoAtom) run.decide({&instance.open.violation, 1});
  solving.trace("start: " + state_text(instance, run.truth(), run.falsity()));
  for (int step = 1; !run.failed(); ++step) {
    const std::vector<Atom> open = run.undecided();
    if (open.empty()) {
      std::optional<Model> model = instance.accept(run.truth());
      return model ? std::vector<Model>(1, *model) : std::vector<Model>{};
    }
    run.decide({&open[random.below(open.size())], 1});
    solving.trace(concat("decision ", step, ": ", state_text(instance, run.truth(), run.falsity())));
  }
  solving.trace("conflict");
  return {};
}

void trace_lane(const Solving& solving, int step, const Instance& instance, const Model& truth,
                const Model& falsity) {
  solving.trace(concat("decision ", step, ", lane 1, rounded: ", state_text(instance, truth, falsity)));
}

Outcome run_recurrent(const Solving& solving, Policy& policy, const PolicyUse& use, std::size_t most) {
  Attempt attempt = policy.attempt;
  attempt.lanes = use.lanes;
  attempt.iterations = use.iterations;
  if (use.iterations == PolicyUse::kUntilStopped && attempt.restart == 0)
    attempt.restart = Attempt{}.iterations;
  Device& device = policy.tape.device();
  InstanceSet set(device, {&solving.program}, policy.ndprop.logic);
  int step = 0;
  const auto first_lane = [&](const Tensor& degrees) {
    const std::vector<float> values = download(device, degrees.data, degrees.size());
    Model rounded;
    for (std::size_t cell = 0; cell < values.size(); cell += attempt.lanes)
      rounded.push_back(values[cell] > 0.5F ? 1 : 0);
    return rounded;
  };
  const Policy::Observer observer = [&](const Degrees& degrees) {
    trace_lane(solving, ++step, set.instances[0], first_lane(degrees.truth), first_lane(degrees.falsity));
  };
  return policy.solve(set, attempt, solving.seed, most, solving.stop, solving.trace ? observer : nullptr)[0];
}

Outcome run_messages(const Solving& solving, Device& device, const MessagePolicy& policy,
                     const PolicyUse& use, std::size_t most) {
  MessageInstance problem(solving.program);
  MessageAttempt attempt{.lanes = use.lanes,
                         .iterations = use.iterations,
                         .key = solving.seed,
                         .most = most,
                         .stop = solving.stop};
  int step = 0;
  if (solving.trace)
    attempt.on_iteration = [&](std::span<const float> degrees) {
      Model truth, falsity;
      for (const float degree : degrees) {
        truth.push_back(degree > 0.5F ? 1 : 0);
        falsity.push_back(degree < 0.5F ? 1 : 0);
      }
      trace_lane(solving, ++step, problem.instance, truth, falsity);
    };
  return solve_by_messages(device, policy, problem, attempt);
}

}  // namespace

void trace_decisions(const Solving& solving, Search& search) {
  search.solver().on_decision = [&] {
    const auto has = [&](Literal literal) {
      return search.solver().is_true(search.literal(atom_of(literal)) ^ (literal & 1U));
    };
    solving.trace(concat("decision ", search.solver().decisions, ": ", state_text(solving.program, has)));
  };
}

void solve_by_restarts(const Solving& solving, std::int64_t runs) {
  Instance instance(solving.program);
  RandomRestarts restarts(instance);
  Random random(solving.seed);
  std::set<Model> seen;
  const int at_once = solving.trace ? 1 : RandomRestarts::kRuns;
  for (; runs > 0 && !solving.stop(); runs -= at_once) {
    const int count = static_cast<int>(std::min<std::int64_t>(runs, at_once));
    const auto take = [&](const Model& model) { return !seen.insert(model).second || solving.take(model); };
    if (solving.trace ? !std::ranges::all_of(traced_run(solving, instance, random), take)
                      : !restarts.run(count, random, take, solving.stop))
      return;
    if (instance.open.rules.atoms == 0) return;
  }
}

std::vector<float> solve_by_policy(const Solving& solving, const PolicyUse& use, std::size_t most) {
  if (most == 0) most = SIZE_MAX;
  const AnyPolicy& policy = use.load();
  Outcome outcome = policy.messages ? run_messages(solving, policy.device, *policy.messages, use, most)
                                    : run_recurrent(solving, *policy.recurrent, use, most);
  for (const Model& model : outcome.models)
    if (!solving.take(model)) break;
  return std::move(outcome.beliefs);
}

bool solved_by_guessing(const Program& program, int guesses, Random& random) {
  StabilityCheck check(program);
  Model candidate(program.atoms);
  for (int guess = 0; guess < guesses; ++guess) {
    for (std::uint8_t& member : candidate) member = random.below(2);
    if (check(candidate)) return true;
  }
  return false;
}

}  // namespace ndprop
