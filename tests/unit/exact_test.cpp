// Exact and sampled reasoning against sums over all worlds.
#include <doctest/doctest.h>

#include <cmath>

#include "engine/check/sample_programs.hpp"
#include "engine/exact/ordered/diagrams.hpp"
#include "engine/program/normalize.hpp"
#include "engine/reasoner/query.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "engine/task/task_builder.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/read.hpp"
#include "tests/support/devices.hpp"
#include "tests/support/twin.hpp"
#include "tests/support/worlds.hpp"

namespace ndprop::test {
namespace {

constexpr std::array kEachCompiler{Budget::Compilers::diagrams, Budget::Compilers::branching};

// The largest error in the result's bounds.
double query_error(const RandomQuery& item, const QueryResult& result, bool optimal) {
  const double consistent = item.weigh(item.degrees(), {}, optimal).upper;
  double worst = 0;
  for (const QueryResult::Bounds& bounds : result.atoms) {
    const auto [lower, upper] = item.weigh(item.degrees(), {positive(std::stoi(bounds.atom))}, optimal);
    for (const double error :
         {std::abs(bounds.lower - lower / consistent), std::abs(bounds.upper - upper / consistent)})
      if (!(error <= worst)) worst = error;
  }
  return worst;
}

TEST_CASE("a query's bounds are sums over worlds") {
  const auto device = cpu::open(1);
  Random random(1);
  int with_gap = 0, without_model = 0;
  for (int i = 0; i < programs_to_try(); ++i) {
    const RandomQuery item(random);
    const bool optimal = i % 2 == 0;
    for (const Budget::Compilers compiler : kEachCompiler) {
      INFO("compiler ", static_cast<int>(compiler), ", program ", i, ":\n", write_aspif(item.program));
      const QueryResult result =
          query(*device, item.program, item.facts, {.budget = {.compilers = compiler}, .optimal = optimal});
      REQUIRE(result.reasoning == Reasoning::exact);
      REQUIRE(result.has_model == !item.models.empty());
      REQUIRE(result.atoms.size() == (result.has_model ? item.program.atoms : 0));
      REQUIRE(std::abs(std::exp(result.log_consistent) - item.weigh(item.degrees(), {}, optimal).upper) <
              1e-12);
      REQUIRE(query_error(item, result, optimal) < 1e-12);
      with_gap += std::ranges::any_of(result.atoms, [](const auto& b) { return b.lower < b.upper; }) ? 1 : 0;
      without_model += result.has_model ? 0 : 1;
    }
  }
  CHECK(with_gap / 2 > programs_to_try() / 10);
  CHECK(without_model / 2 < programs_to_try() / 2);
}

struct LossAndGradient {
  double loss;
  std::vector<std::vector<double>> gradient;  // [fact][outcome]
};

// By example. The device is the host's.
std::vector<LossAndGradient> run_loss(Device& device, const Reasoner& reasoner,
                                      const std::vector<std::vector<double>>& degrees) {
  const Layout layout = reasoner.layout();
  const int count = static_cast<int>(layout.plan_of.size());
  const Batches batches(layout.plans, {first_integers(count)}, layout.plan_of);
  Tape tape(device);
  std::vector<Tensor> inputs;
  for (const std::vector<double>& fact : degrees) {
    inputs.push_back(tape.variable(static_cast<int>(fact.size()), count));
    for (Size i = 0; i < inputs.back().size(); ++i)
      inputs.back().data[i] = static_cast<float>(fact[i / count]);
  }
  std::vector<float> losses(count);
  reasoner.add_loss({.tape = tape, .batch = batches[0], .inputs = inputs, .key = 3},
                    {.scale = 1, .values = losses.data()});
  tape.backward();
  std::vector<LossAndGradient> results(count);
  for (int column = 0; column < count; ++column) {
    LossAndGradient& result = results[batches.placements(0)[column].example];
    result.loss = losses[column];
    for (const Tensor& input : inputs) {
      std::vector<double>& own = result.gradient.emplace_back();
      for (int c = 0; c < input.rows; ++c) own.push_back(input.grad[c * count + column]);
    }
  }
  return results;
}

// The largest error against central differences, each of which moves probability from a fact's first
// outcome to another.
template <class Loss>
double gradient_error(const LossAndGradient& result, const std::vector<std::vector<double>>& degrees,
                      const Loss& loss_under) {
  constexpr double kStep = 1e-6;
  double worst = 0;
  for (std::size_t fact = 0; fact < degrees.size(); ++fact) {
    for (std::size_t outcome = 1; outcome < degrees[fact].size(); ++outcome) {
      const auto moved = [&](double amount) {
        auto other = degrees;
        other[fact][0] -= amount;
        other[fact][outcome] += amount;
        return loss_under(other);
      };
      const double expected = (moved(kStep) - moved(-kStep)) / (2 * kStep);
      const double error = std::abs(result.gradient[fact][outcome] - result.gradient[fact][0] - expected) /
                           (1 + std::abs(expected));
      if (!(error <= worst)) worst = error;
    }
  }
  return worst;
}

TEST_CASE("the likelihood of all labels together is a sum over worlds, and so is its gradient") {
  const auto device = cpu::open(1);
  Random random(2);
  int possible = 0;
  for (int i = 0; i < programs_to_try(); ++i) {
    const RandomQuery item(random);
    const bool optimal = i % 2 == 0;
    for (const Budget::Compilers compiler : kEachCompiler) {
      INFO("compiler ", static_cast<int>(compiler), ", program ", i, ":\n", write_aspif(item.program));
      const LabelledQuery labelled(item, optimal);
      const WorldReasoner reasoner(*device, WorldPlans::exact({labelled.task,
                                                               labelled.observations,
                                                               labelled.slices,
                                                               Purpose::training,
                                                               {.compilers = compiler}}));
      const std::vector<LossAndGradient> results = run_loss(*device, reasoner, item.degrees());
      for (int example = 0; example < std::ssize(results); ++example) {
        const std::vector<Literal> observed = labelled.literals_of(example);
        const auto loss_under = [&](const auto& degrees) {
          return -std::log(item.weigh(degrees, observed, optimal, observed).upper);
        };
        const double expected = loss_under(item.degrees());
        REQUIRE(reasoner.is_possible(example) == std::isfinite(expected));
        if (!std::isfinite(expected)) continue;
        ++possible;
        REQUIRE(std::abs(results[example].loss - expected) < 1e-5);
        REQUIRE(gradient_error(results[example], item.degrees(), loss_under) < 1e-5);
      }
    }
  }
  CHECK(possible / 2 > 2 * programs_to_try());
}

TEST_CASE("outputs are upper probabilities given a model, and are called probabilities only if bounds meet") {
  const auto device = cpu::open(1);
  Random random(5);
  for (int i = 0; i < programs_to_try(); ++i) {
    const RandomQuery item(random);
    const LabelledQuery labelled(item, /*optimal=*/false);
    const double consistent = item.weigh(item.degrees(), {}).upper;
    for (const Budget::Compilers compiler : kEachCompiler) {
      INFO("compiler ", static_cast<int>(compiler), ", program ", i, ":\n", write_aspif(item.program));
      const WorldReasoner reasoner(*device, WorldPlans::exact({labelled.task,
                                                               labelled.observations,
                                                               labelled.slices,
                                                               Purpose::answering,
                                                               {.compilers = compiler}}));
      REQUIRE(reasoner.size().branching == (compiler == Budget::Compilers::branching ? 1 : 0));
      REQUIRE(reasoner.is_possible(0) == (consistent > 0));
      if (consistent == 0) continue;
      const Batches batches(reasoner.layout().plans, {{0}}, reasoner.layout().plan_of);
      Tape tape(*device);
      std::vector<Tensor> inputs;
      for (const std::vector<double>& fact : item.degrees())
        std::ranges::copy(fact, inputs.emplace_back(tape.variable(static_cast<int>(fact.size()), 1)).data);
      const std::vector<float> outputs = tape.read(reasoner.outputs({tape, batches[0], inputs}));
      bool bounds_meet = true;
      for (const Atom atom : {0, 1}) {
        const auto [lower, upper] = item.weigh(item.degrees(), {positive(atom)});
        REQUIRE(std::abs(outputs[atom] - upper / consistent) < 1e-5);
        bounds_meet = bounds_meet && upper - lower < 1e-14;
      }
      REQUIRE(reasoner.gives_probabilities() == bounds_meet);
    }
  }
}

TEST_CASE("sampled queries fall within their stated error, with one model in a world or several") {
  const auto device = cpu::open(1);
  Random random(3);
  for (int i = 0; i < programs_to_try() / 5; ++i) {
    const bool one_model = i % 4 != 0;
    const RandomQuery item(random, one_model);
    INFO("program ", i, ":\n", write_aspif(item.program));
    const QueryResult result = query(*device, item.program, item.facts,
                                     {.reasoning = Reasoning::sampled,
                                      .samples = one_model ? 1 << 15 : 400,
                                      .seed = static_cast<std::uint32_t>(i),
                                      .optimal = i % 3 == 0});
    CHECK(result.reasoning == Reasoning::sampled);
    // An estimate may pass its error once in a hundred times; it passes twice that error once in 10^9.
    REQUIRE(query_error(item, result, i % 3 == 0) <= 2 * result.error);
    REQUIRE(std::abs(std::exp(result.log_consistent) - item.weigh(item.degrees(), {}, i % 3 == 0).upper) <=
            2 * result.consistent_error + 1e-12);
  }
}

TEST_CASE("at most one estimate in a hundred is outside its stated error") {
  const auto device = cpu::open(1);
  const Program coin = parse_aspif("asp 1 0 0\n5 1 2\n4 1 c 1 1\n0\n", "coin");
  int outside = 0;
  constexpr int kRuns = 3000;
  double squares = 0;
  for (std::uint32_t seed = 0; seed < kRuns; ++seed) {
    const QueryResult result = query(*device, coin, {{{0}, {0.5}}},
                                     {.reasoning = Reasoning::sampled, .samples = 1024, .seed = seed});
    outside += std::abs(result.atoms[0].upper - 0.5) > result.error ? 1 : 0;
    squares += std::pow(result.atoms[0].upper - 0.5, 2);
  }
  CHECK(outside <= kRuns / 100);
  CHECK(squares / kRuns * 1024 / 0.25 == doctest::Approx(1).epsilon(0.05));  // as for independent worlds
}

TEST_CASE("the sampled loss and its gradient approach the exact ones") {
  const auto device = cpu::open(1);
  Random random(4);
  int compared = 0;
  for (int i = 0; i < 60; ++i) {
    const RandomQuery item(random, /*one_model=*/true);
    const LabelledQuery labelled(item, /*optimal=*/false);
    const WorldReasoner reasoner(
        *device,
        WorldPlans::sampled({labelled.task, labelled.observations, labelled.slices, Purpose::training}),
        1 << 18);
    const std::vector<LossAndGradient> results = run_loss(*device, reasoner, item.degrees());
    for (int example = 0; example < std::ssize(results); ++example) {
      const auto loss_under = [&](const auto& degrees) {
        return -std::log(item.weigh(degrees, labelled.literals_of(example)).upper);
      };
      const double expected = loss_under(item.degrees());
      CHECK(found_no_world(results[example].loss, reasoner.samples()) == std::isinf(expected));
      if (expected > 2) continue;
      ++compared;
      CHECK(std::abs(results[example].loss - expected) < 0.03);
      CHECK(gradient_error(results[example], item.degrees(), loss_under) < 0.1);
    }
  }
  CHECK(compared > 100);
}

TEST_CASE("pieces have the exact likelihood under sure readings") {
  const auto device = cpu::open(1);
  Random random(6);
  int fitting = 0, others = 0;
  for (int i = 0; i < programs_to_try() / 2; ++i) {
    const RandomQuery item(random, /*one_model=*/true);
    const LabelledQuery labelled(item, /*optimal=*/false);
    INFO("program ", i, ":\n", write_aspif(item.program));
    const ChosenReasoner chosen =
        choose_reasoner(*device, {labelled.task, labelled.observations, labelled.slices, Purpose::training},
                        {.settings = {.kind = Reasoning::piecewise}, .may_fall_back = false});
    std::vector<std::vector<double>> sure = item.degrees();
    for (std::vector<double>& fact : sure) {
      std::ranges::fill(fact, 0);
      fact[random.below(fact.size())] = 1;
    }
    const std::vector<LossAndGradient> results = run_loss(*device, *chosen.reasoner, sure);
    for (int example = 0; example < std::ssize(results); ++example) {
      const double likelihood = chosen.reasoner->is_possible(example) ? std::exp(-results[example].loss) : 0;
      REQUIRE(likelihood == item.weigh(sure, labelled.literals_of(example)).upper);
      ++(likelihood == 1 ? fitting : others);
    }
  }
  CHECK(std::min(fitting, others) > programs_to_try() / 4);
}

TEST_CASE("under unlikely evidence, worlds that are proved to have no model are not drawn") {
  const auto device = cpu::open(1);
  Random random(7);
  int narrowed = 0;
  for (int i = 0; i < programs_to_try() / 3; ++i) {
    const bool one_model = i % 8 != 0;
    RandomQuery item(random, one_model);
    for (Uncertain& fact : item.facts) {
      for (double& degree : fact.degrees) degree *= 1e-4;
      if (fact.degrees.size() > 1) fact.degrees[0] += 1 - 1e-4;
    }
    INFO("program ", i, ":\n", write_aspif(item.program));
    const QueryResult result = query(*device, item.program, item.facts,
                                     {.reasoning = Reasoning::sampled, .samples = one_model ? 4096 : 256});
    const double consistent = item.weigh(item.degrees(), {}).upper;
    REQUIRE(std::abs(std::exp(result.log_consistent) - consistent) <=
            2 * result.consistent_error + 1e-6 * consistent);
    REQUIRE(query_error(item, result, false) <= 2 * result.error);
    narrowed += consistent > 0 && consistent < 1e-3 && !result.is_unknown ? 1 : 0;
  }
  CHECK(narrowed > programs_to_try() / 100);
}

TEST_CASE("an example that no sampled world fits is pushed towards the likeliest that do") {
  const auto device = cpu::open(1);
  TaskBuilder builder(
      parse_program("#external a(0..1). #external b(0..1). #external c(0..1). y :- a(1), b(1). y :- c(1)."));
  for (const char* slot : {"a(_)", "b(_)", "c(_)"}) builder.add_slot(builder.find(slot));
  builder.add_group(builder.find("y"));
  const Task task = std::move(builder).finish();
  const Observations observed{.settings = {{}}, .setting = std::vector(8, 0), .labels = std::vector(8, 0)};
  const std::vector<Slice> slices = slice_task(task, observed.settings);
  const WorldReasoner reasoner(*device, WorldPlans::sampled({task, observed, slices, Purpose::training}),
                               1 << 12);
  constexpr double kRare = 1e-9;
  for (const LossAndGradient& result : run_loss(*device, reasoner, std::vector(3, std::vector{1.0, kRare}))) {
    CHECK(found_no_world(result.loss, reasoner.samples()));
    // Given y, c is all but sure to be 1, and the others to be 0.
    CHECK(result.gradient[2][1] * kRare == doctest::Approx(-1).epsilon(1e-3));
    CHECK(std::abs(result.gradient[0][1] * kRare) < 1e-3);
  }
}

TEST_CASE("each sampled world gets the model of a plain fixpoint, on each instruction set") {
  constexpr int kAtoms = 12, kInputs = 4, kWords = 17;
  for (const cpu::InstructionSet& set : testable_sets()) {
    const auto device = cpu::open(1, set);
    for (int seed = 0; seed < 10; ++seed) {
      const Program program = sample_program({.atoms = kAtoms,
                                              .rules = 20,
                                              .heads = kAtoms - kInputs,
                                              .stratified = true,
                                              .weighted = true,
                                              .seed = seed});
      const PlanSet plans(*device, {compile(program, Sharing::subtrees)});
      const Batches batches(plans, 1);
      std::vector<int> rows = first_integers(kInputs);
      rows.resize(kAtoms, Facts::kNoRow);
      const std::vector<Member> members(kAtoms);
      const FamilyShape family{.classes = 2, .slots = 2};
      std::vector<float> degrees{0.3F, 0.6F, 0.7F, 0.4F};
      const Tensor scores{degrees.data(), nullptr, 2, 2};
      Tape tape(*device);
      const RunWorlds run =
          sample_worlds(tape, batches[0], {{&family, 1}, kWords, rows.data(), 0, members.data(), nullptr},
                        {&scores, 1}, seed);
      for (int world = 0; world < kWords * kWorldsInWord; world += 7) {
        const auto bit = [&](const Word* words, int row) {
          return words[row * kWords + world / kWorldsInWord] >> world % kWorldsInWord & 1U;
        };
        twin::Values facts(kAtoms), truth, falsity;
        for (int atom = 0; atom < kAtoms; ++atom) {
          if (atom < kInputs) facts[atom] = bit(run.worlds, atom);
          truth.push_back(bit(run.truth, atom));
          falsity.push_back(1 - truth.back());
        }
        REQUIRE((facts[0] + facts[2] == 1 && facts[1] + facts[3] == 1));
        REQUIRE(twin::fixpoint(program, Logic::godel, falsity, facts) == truth);
      }
    }
  }
}

// Slots d(0,_) to d(slots - 1,_), and the group `y`.
Task task_of(const std::string& text, int slots) {
  TaskBuilder builder(parse_program(text));
  for (int i = 0; i < slots; ++i) builder.add_slot(builder.find(concat("d(", i, ",_)")));
  builder.add_group(builder.find("y"));
  return std::move(builder).finish();
}

TEST_CASE("a likelihood over 1,000 inputs neither underflows nor loses its gradient") {
  const Task task = task_of("#external d(0..999,0..1). y :- d(I,0) : I = 0..999.", 1000);
  const Observations observed{.settings = {{}}, .setting = {0, 0}, .labels = {0, kNoneTrue}};
  const std::vector<Slice> slices = slice_task(task, observed.settings);
  for (const cpu::InstructionSet& set : testable_sets()) {
    const auto device = cpu::open(1, set);
    const WorldReasoner reasoner(*device, WorldPlans::exact({task, observed, slices, Purpose::training}));
    const Batches batches(reasoner.layout().plans, {{0, 1}}, reasoner.layout().plan_of);
    std::vector<float> degrees(4000, 1.0F), grad(4000), losses(2);
    std::fill_n(degrees.begin(), 2000, 1e-30F);
    const Tensor input{degrees.data(), grad.data(), 2, 2000};
    Tape tape(*device);
    reasoner.add_loss({tape, batches[0], {&input, 1}}, {.scale = 1, .values = losses.data()});
    tape.backward();
    CHECK(losses[0] == doctest::Approx(30000 * std::log(10.0)).epsilon(1e-6));
    CHECK(losses[1] == doctest::Approx(0));
    for (const int slot : {0, 500, 999}) CHECK(grad[2 * slot] * 1e-30 == doctest::Approx(-1).epsilon(1e-3));
  }
}

TEST_CASE("a circuit is small whichever way a chain is written, and the same each time") {
  const auto device = cpu::open(1);
  const Observations observed{.settings = {{}}, .setting = {0}, .labels = {0}};
  for (const char* rules : {"t(0,0). t(I+1,S+D) :- t(I,S), d(I,D). y :- t(30,60).",
                            "t(30,0). t(I,S+D) :- t(I+1,S), d(I,D). y :- t(0,60).",
                            "t(0,0). t(I+1,S+D) :- t(I,S), d(I*7\\30,D), I < 30. y :- t(30,60).",
                            "y :- 60 = #sum{D,I : d(I,D)}."}) {
    const Task task = task_of(concat("#external d(0..29,0..4). ", rules), 30);
    const std::vector<Slice> slices = slice_task(task, observed.settings);
    const WorldPrograms programs{task, observed, slices, Purpose::training, {.nodes = 100'000}};
    const WorldReasoner first(*device, WorldPlans::exact(programs)),
        second(*device, WorldPlans::exact(programs));
    CHECK(first.size().nodes ==
          1 + 2 * (14 * 15 * 2 + 14) + 61);  // one for each partial sum that can still make 60
    CHECK(first.size().edges == second.size().edges);
  }
}

TEST_CASE("the choice falls from exact to sampled to fuzzy, says why, and stops when told to") {
  const auto device = cpu::open(1);
  const Observations observed{.settings = {{}}, .setting = {0}, .labels = {0}};
  const auto choose = [&](const std::string& rules, const Budget& budget, bool may_fall_back = true) {
    const Task task = task_of("#external d(0..29,0..4). " + rules, 30);
    return choose_reasoner(*device,
                           {task, observed, slice_task(task, observed.settings), Purpose::training, budget},
                           {.settings = {.kind = Reasoning::exact}, .may_fall_back = may_fall_back});
  };
  const std::string common = "y :- #sum{D,I : d(I,D)} >= 60.", rare = "y :- #sum{D,I : d(I,D)} >= 110.";
  const Budget small{.nodes = 400};
  CHECK(choose(common, {}).settings.kind == Reasoning::exact);
  CHECK(choose(common, small).settings.kind == Reasoning::sampled);
  CHECK(choose(common, small).over_budget == "an aggregate of 120 literals that y depends on");
  CHECK(choose(common + "{y}.", small).why.find("as it has choices") != std::string::npos);
  CHECK(choose(common + "bad :- d(0,0), not bad.", small).settings.kind == Reasoning::sampled);
  CHECK(choose(rare, small).settings.kind == Reasoning::fuzzy);
  CHECK_THROWS_WITH(choose(common, small, false), doctest::Contains("--max-nodes"));
  std::atomic<bool> interrupted = false;
  CHECK_THROWS_AS(choose(common, {.stop = {.interrupted = &interrupted},
                                  .on_progress = [&](std::int64_t) { interrupted = true; }}),
                  Stopped);
}

TEST_CASE("taking back the nodes of one example's labels leaves the next one's right") {
  constexpr int kVariables = 14;
  Diagrams diagrams(std::vector<Diagrams::Variable>(kVariables, {.outcomes = 2, .is_decision = false}),
                    {.nodes = 600});
  std::vector<Diagrams::Edge> tests;
  for (int level = 0; level < kVariables; ++level) tests.push_back(diagrams.test(level, 1));
  diagrams.keep_all();
  for (unsigned world = 0; world < 2000; ++world) {
    diagrams.tidy();
    Diagrams::Edge edge = Diagrams::kAlways;
    for (int level = 0; level < kVariables; ++level)
      edge =
          diagrams.both(edge, (world >> level & 1U) != 0 ? tests[level] : Diagrams::opposite(tests[level]));
    for (int level = 0; level < kVariables; ++level) {
      REQUIRE(diagrams.child(edge, 1 - (world >> level & 1U)) == Diagrams::kNever);
      edge = diagrams.child(edge, world >> level & 1U);
    }
    REQUIRE(edge == Diagrams::kAlways);
  }
}

}  // namespace
}  // namespace ndprop::test
