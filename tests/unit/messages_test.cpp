#include <doctest/doctest.h>

#include "datasets/builtin/random_programs.hpp"
#include "engine/messages/evolution.hpp"
#include "engine/search/search.hpp"
#include "frontends/workflows/solve.hpp"
#include "tests/support/devices.hpp"
#include "tests/support/message_twin.hpp"
#include "tests/support/oracles.hpp"

namespace ndprop::test {
namespace {

// Whether each true atom has a body that holds, and each normal rule and constraint is met.
bool is_supported_model(const Program& rules, const Model& values) {
  Model supported(rules.atoms);
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r) {
    const Rule rule = rules.rule(r);
    Weight sum = 0;
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      sum += holds(values, rule.body[i]) ? rule.weight(i) : 0;
    if (sum < rule.needed()) continue;
    if (rule.head.empty() || (!rule.choice && !values[rule.head[0]])) return false;
    supported[rule.head[0]] = values[rule.head[0]];
  }
  return supported == values;
}

TEST_CASE("messages equal their double-precision twin on every instruction set") {
  constexpr double kTolerance = 0.02, kTie = 0.05;  // the logarithms have three digits
  for (const cpu::InstructionSet& set : testable_sets()) {
    const auto device = cpu::open(1, set);
    int compared = 0;
    for (int seed = 0; seed < 800; ++seed) {
      CAPTURE(seed);
      Random random(seed, 32);
      const Program program = random_full_program(random, random.between(3, 10));
      const MessageInstance problem(program);
      Dials dials{};
      for (float& dial : dials) dial = static_cast<float>(random.real(-0.5, 0.5));
      dials[Knob::noise] = dials[Knob::first_noise] = -5;
      MessageTwin twin(problem.graph, dials);
      MessageLanes lanes(*device, problem.graph, {&dials, 1}, seed);
      lanes.run(3);
      for (int i = 0; i < 3; ++i) twin.iterate();
      if (twin.narrowest < kTie) continue;
      const std::vector<float> degrees = lanes.degrees(0);
      for (int atom = 0; atom < problem.graph.atoms; ++atom, ++compared)
        REQUIRE(std::abs(degrees[atom] - twin.degree(atom)) < kTolerance);
    }
    CHECK(compared > 500);
  }
}

TEST_CASE("a lane breaks no factor exactly when its rounding is a supported model") {
  const auto device = cpu::open(1);
  std::array<int, 2> seen{};
  for (int seed = 0; seed < 500; ++seed) {
    CAPTURE(seed);
    Random random(seed, 33);
    const Program program = random_full_program(random, random.between(2, 10));
    const MessageInstance problem(program);
    MessageLanes lanes(*device, problem.graph, std::vector<Dials>(20), seed);
    for (int run = 0; run < 3; ++run) {
      lanes.run(1);
      for (int lane = 0; lane < lanes.lanes(); ++lane) {
        const bool is_model = is_supported_model(problem.instance.residual.rules, lanes.rounded(lane));
        REQUIRE((lanes.broken(lane) == 0) == is_model);
        ++seen[is_model ? 1 : 0];
      }
    }
  }
  CHECK(std::ranges::min(seen) > 1000);
}

TEST_CASE("a message policy gives only stable models, and finds one of most small programs that have any") {
  const auto device = cpu::open(1);
  const MessagePolicy policy = MessagePolicy::load(read_policy(""));
  int possible = 0, solved = 0;
  for (int seed = 0; seed < 500; ++seed) {
    CAPTURE(seed);
    Random random(seed, 34);
    const Program program = random_full_program(random, random.between(1, 9));
    const Models all = brute_force(program);
    MessageInstance problem(program);
    const Outcome outcome = solve_by_messages(*device, policy, problem, {.most = SIZE_MAX});
    for (const Model& model : outcome.models) REQUIRE(all.contains(model));
    possible += all.empty() ? 0 : 1;
    solved += outcome.models.empty() ? 0 : 1;
  }
  CHECK(solved > 0.9 * possible);
}

TEST_CASE("the portfolio lists what the search alone does, and the same with any number of threads") {
  const Caller caller;
  int by_policy = 0, without_model = 0;
  for (int seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    Random random(seed, 35);
    const Program program = n2l_program(130, 22, seed % 2 == 0 ? 0 : 20, random);
    const auto solve = [&](int threads) {
      std::vector<Model> models;
      const Enumerated result = ProgramSolver({.request = {.models = 0}, .device = {"cpu", threads}}, caller)
                                    .solve(program, {}, [&](const Solution& answer) {
                                      models.push_back(answer.model);
                                      return true;
                                    });
      CHECK(result.exhausted);
      const PolicyCounts counts = result.policy.value_or(PolicyCounts{});
      return std::tuple(models, counts.found_first_model, counts.iterations, result.counts.conflicts);
    };
    const auto alone = solve(1);
    CHECK(alone == solve(3));
    std::vector<Model> models = std::get<0>(alone), expected = enumerate(program);
    std::ranges::sort(models);
    std::ranges::sort(expected);
    CHECK(models == expected);
    by_policy += std::get<1>(alone) ? 1 : 0;
    without_model += models.empty() ? 1 : 0;
  }
  CHECK(by_policy > 0);
  CHECK(without_model > 0);
}

TEST_CASE("planted programs have models, and evolution on them beats no training with any threads") {
  Random random(36);
  std::vector<Program> training, held_out;
  for (int i = 0; i < 100; ++i) {
    training.push_back(planted_n2l_program(60, 15, random));
    held_out.push_back(planted_n2l_program(60, 15, random));
  }
  for (int i = 0; i < 10; ++i) {
    CHECK(enumerate(held_out[i], 1).size() == 1);
    CHECK(enumerate(planted_klp_program(3, 50, 250, random), 1).size() == 1);
  }
  const auto device = cpu::open(2);
  const auto solved = [&](const MessagePolicy& policy) {
    return solved_percent(
        solve_by_messages(*device, policy, pointers(held_out), {.lanes = 1, .iterations = 40}));
  };
  const auto train = [&](Device& own, int epochs) {
    MessagePolicy policy;
    evolve_policy(own, policy, {.iterations = 40, .epochs = epochs}, pointers(training), {}, {});
    return policy;
  };
  CHECK(train(*device, 1).weights == train(*cpu::open(1), 1).weights);
  CHECK(solved(train(*device, 6)) > solved({}) + 15);
}

}  // namespace
}  // namespace ndprop::test
