// The paper's theorems, on small random programs.
#include "engine/dprop/dprop.hpp"

#include <doctest/doctest.h>

#include "datasets/builtin/random_programs.hpp"
#include "engine/dprop/restarts.hpp"
#include "engine/dprop/rounding.hpp"
#include "engine/policy/policy_training.hpp"
#include "kernels/cpu/device.hpp"
#include "tests/support/oracles.hpp"

namespace ndprop::test {
namespace {

// The results of all successful runs. Only the set of decisions matters, so each set is tried once.
Models successful_runs(const Program& program, bool batches) {
  Models found, visited;
  const auto uses = occurrences(program);
  for (std::vector<DProp> open{DProp(program, uses)}; !open.empty();) {
    const DProp run = open.back();
    open.pop_back();
    if (run.failed() || !visited.insert(run.falsity()).second) continue;
    const std::vector<Atom> undecided = run.undecided();
    if (undecided.empty()) found.insert(run.truth());
    for (unsigned mask = 1; mask < 1U << undecided.size(); mask = batches ? mask + 1 : mask * 2) {
      std::vector<Atom> decision;
      for (std::size_t i = 0; i < undecided.size(); ++i)
        if (mask >> i & 1U) decision.push_back(undecided[i]);
      open.emplace_back(run).decide(decision);
    }
  }
  return found;
}

TEST_CASE("successful DProp runs are exactly clasp's models") {
  Random random(1);
  std::size_t models = 0;
  for (int i = 0; i < 150; ++i) {
    const Program program = random_normal_program(random, random.between(2, 7));
    const Models expected = clasp_models(program);
    CHECK(successful_runs(program, false) == expected);
    CHECK(successful_runs(program, true) == expected);
    models += expected.size();
  }
  CHECK(models > 100);
}

TEST_CASE("crisp NDProp is DProp, step by step, in every logic") {
  Random random(2);
  const auto device = cpu::open(1);
  for (int i = 0; i < 200; ++i) {
    const Program program =
        purify(normalize(i % 2 == 0 ? random_normal_program(random, 9) : random_full_program(random, 7)))
            .rules;
    const auto logic = static_cast<Logic>(i / 2 % 4);
    const PlanSet plans(*device, {compile(program)});
    const Batches batches(plans, 1);
    std::vector<float> truth(program.atoms), falsity(program.atoms), logits(program.atoms);
    const auto uses = occurrences(program);
    for (DProp run(program, uses);;) {
      device->run(Propagate{batches[0], 1, logic, 100, falsity.data(), nullptr, truth.data()});
      REQUIRE(std::ranges::equal(truth, run.truth()));
      if (run.undecided().empty()) break;
      for (float& logit : logits) logit = random.chance(0.3) ? 1000 : -1000;
      std::vector<Atom> decision = run.undecided();
      std::erase_if(decision, [&](Atom atom) { return logits[atom] < 0; });
      run.decide(decision);
      device->run(
          Falsify{batches[0].cells, logic, truth.data(), falsity.data(), logits.data(), falsity.data()});
      for (float& degree : falsity)
        degree = degree < 1e-30F ? 0 : degree;  // our sigmoid never quite reaches 0
      REQUIRE(std::ranges::equal(falsity, run.falsity()));
    }
  }
}

TEST_CASE("a converged output is binary exactly when it is a stable model") {
  Random random(3);
  const auto device = cpu::open(1);
  constexpr int kAtoms = 6, kColumns = 1 << kAtoms;
  for (int i = 0; i < 200; ++i) {
    const Program program = random_normal_program(random, kAtoms);
    const PlanSet plans(*device, {compile(program)});
    const Batches batches(plans, kColumns);
    std::vector<float> truth, falsity;
    for (int cell = 0; cell < kAtoms * kColumns; ++cell)
      falsity.push_back(static_cast<float>((cell % kColumns) >> (cell / kColumns) & 1));
    std::vector<float> p = truth = falsity;
    device->run(
        Propagate{batches[0], 1, static_cast<Logic>(i % 4), 100, falsity.data(), nullptr, truth.data()});
    device->run(membership_of(kAtoms * kColumns, truth.data(), falsity.data(), p.data()));
    Models binary;
    for (int column = 0; column < kColumns; ++column) {
      Model model;
      for (int cell = column; cell < kAtoms * kColumns && (p[cell] == 0 || p[cell] == 1); cell += kColumns)
        model.push_back(p[cell] == 1 ? 1 : 0);
      if (model.size() == kAtoms) binary.insert(model);
    }
    CHECK(binary == brute_force(program));
  }
}

TEST_CASE("the crisp start is the well-founded model that the alternating fixpoint gives") {
  Random random(4);
  const auto device = cpu::open(1);
  for (int i = 0; i < 400; ++i) {
    const Program program =
        purify(normalize(i % 2 == 0 ? random_normal_program(random, 12) : random_full_program(random, 9)))
            .rules;
    const PlanSet plans(*device, {compile(program)});
    const Batches batches(plans, 1);
    Tape tape(*device);
    const Degrees start = soft_start(tape, {batches[0], 1, Logic::godel, 100}, plans.start_rounds(), {});
    std::vector<Value> expected;
    for (Atom atom = 0; atom < program.atoms; ++atom)
      expected.push_back(start.truth.data[atom] == 1     ? Value::yes
                         : start.falsity.data[atom] == 1 ? Value::no
                                                         : Value::undecided);
    CHECK(well_founded(program) == expected);
  }
}

TEST_CASE("the soft start settles a long loop through negation") {
  for (const Atom length : {20, 301}) {
    // Atom i wins if it can move to a next one that does not, and atom `length` + i is that move.
    Program program;
    program.atoms = 2 * length;
    std::vector<float> moves(program.atoms);
    for (Atom i = 0; i < length; ++i) {
      program.add_normal(i, std::vector{positive(length + i), negative((i + 1) % length)});
      moves[length + i] = i + 1 < length ? 1 : 0;
    }
    const auto device = cpu::open(1);
    const PlanSet plans(*device, {compile(program)});
    const Batches batches(plans, 1);
    Tape tape(*device);
    const Degrees start = soft_start(tape, {batches[0], 1, Logic::product, kDefaultSweeps},
                                     plans.start_rounds(), {moves.data(), nullptr, 1, batches[0].cells});
    for (Atom i = 0; i < length; ++i)
      REQUIRE((start.truth.data[i] == (length - 1 - i) % 2 && start.falsity.data[i] == (length - i) % 2));
  }
}

TEST_CASE("bit-parallel restarts find the models of small programs, and nothing else") {
  Random random(5);
  for (int i = 0; i < 200; ++i) {
    const Program program = random_full_program(random, 4);
    Instance instance(program);
    RandomRestarts restarts(instance);
    Models found;
    for (int round = 0; round < 20; ++round)
      restarts.run(RandomRestarts::kRuns, random,
                   [&](const Model& model) { return found.insert(model), true; });
    CHECK(found == brute_force(program));
  }
}

TEST_CASE("bit-parallel runs succeed as often as single ones") {
  Random random(6);
  const Program program = ProgramSource().draw("n2l", "easy", 1, Random(7))[0];
  Instance instance(program);
  RandomRestarts restarts(instance);
  constexpr int kRounds = 40, kRuns = kRounds * RandomRestarts::kRuns;
  double parallel = 0, single = 0;
  for (int round = 0; round < kRounds; ++round)
    restarts.run(RandomRestarts::kRuns, random, [&](const Model&) { return ++parallel > 0; });
  for (int i = 0; i < kRuns; ++i) {
    DProp run(instance.open.rules, instance.uses());
    for (std::vector<Atom> open; !(open = run.undecided()).empty();)
      run.decide({&open[random.below(open.size())], 1});
    single += run.failed() ? 0 : 1;
  }
  CHECK((single > 0.02 * kRuns && single < 0.98 * kRuns));
  CHECK(std::abs(parallel - single) < 0.02 * kRuns);
}

TEST_CASE("brief training clearly beats the untrained policy, with labels and without") {
  const auto device = cpu::open(1);
  ProgramSource source;
  const std::vector<Program> train = source.draw("3lp", "easy", 320, Random(1)),
                             test = source.draw("3lp", "easy", 300, Random(2));
  InstanceSet set(*device, pointers(test), Logic::godel);
  const auto gain = [&](int labels, int epochs, std::uint32_t seed) {
    const PolicyRecipe recipe{
        .ndprop = {.hidden = 8, .lanes = 4},
        .attempt = {.lanes = 4, .iterations = 10},
        .schedule = {.epochs = epochs, .batch = 32, .rate = 0.02F, .one_cycle = true, .seed = seed},
        .most_models = labels};
    Policy policy(*device, recipe.ndprop, recipe.attempt, seed);
    const double before = solved_percent(policy.solve(set, recipe.attempt, 1));
    train_policy(policy, recipe, PolicyData(*device, pointers(train), recipe));
    return solved_percent(policy.solve(set, recipe.attempt, 1)) - before;
  };
  CHECK(gain(64, 60, 0) > 30);
  // Without labels learning is slower, and some seeds never find the way, so one run says little.
  std::vector<double> gains;
  for (std::uint32_t seed = 0; seed < 7; ++seed) gains.push_back(gain(0, 400, seed));
  std::ranges::sort(gains);
  CHECK(gains[gains.size() / 2] > 20);
}

TEST_CASE("a warm start keeps the atoms that were rightly false, and says which broke") {
  // a :- not b.  b :- not a.  c :- not a.  d :- not e.  e :- not d.
  Program program;
  program.atoms = 5;
  for (const auto [head, negated] : {std::array<Atom, 2>{0, 1}, {1, 0}, {2, 0}, {3, 4}, {4, 3}})
    program.add_normal(head, std::array{negative(negated)});
  const auto device = cpu::open(1);
  const PlanSet plans(*device, {compile(program)});
  const Batches batches(plans, 1);
  Tape tape(*device);
  // a and c round to true, so c is unsupported. d and e round to false, so both are derived.
  const Buffer<float> last(*device, std::vector{0.9F, 0.2F, 0.8F, 0.4F, 0.3F});
  const Tensor state = tape.zeroed(tape.constant(Warming::kHints + 1, 5));
  const Degrees start = warm_start(tape, {batches[0], 1, Logic::godel, kDefaultSweeps},
                                   {.falsity = 0.25F, .hints = true}, {last.data(), nullptr, 1, 5}, state);
  CHECK(tape.read(start.falsity) == std::vector<float>{0, 0.25F, 0, 0, 0});
  CHECK(tape.read(start.truth) == std::vector<float>{0.25F, 0, 0, 0, 0});
  const std::vector<float> hints = tape.read(state);
  CHECK(std::vector(hints.begin() + 5, hints.end()) ==
        std::vector<float>{1, -1, 1,  -1, -1,  // rounded
                           0, 0,  -1, 1,  1,   // in conflict
                           0, 0,  0,  1,  1,   // blamed for d and e
                           1, 0,  0,  0,  0,   // blamed for c
                           0, 0,  0,  0,  0});
}

TEST_CASE("DProp rounds degrees that fail at one half, and gives only stable models") {
  // a :- not b.  b :- not a.  c :- a, not c.
  Program program;
  program.atoms = 3;
  program.add_normal(0, std::array{negative(1)});
  program.add_normal(1, std::array{negative(0)});
  program.add_normal(2, std::array{positive(0), negative(2)});
  Instance instance(program);
  Rounding rounding(instance);
  const std::array undecided{0.6F, 0.7F, 0.1F}, wrong{0.7F, 0.6F, 0.1F}, right{0.2F, 0.7F, 0.1F};
  CHECK(!rounding.at_half(undecided));
  CHECK(rounding.by_dprop(undecided) == Model{0, 1, 0});
  CHECK(!rounding.by_dprop(wrong));
  CHECK(rounding.at_half(right) == Model{0, 1, 0});
  // The last answer is remembered, for those values alone.
  CHECK(rounding.at_half(right) == Model{0, 1, 0});
  CHECK(!rounding.at_half(undecided));
}

TEST_CASE("a policy that is trained through warm restarts solves more with them than without") {
  const auto device = cpu::open(1);
  ProgramSource source;
  const std::vector<Program> train = source.draw("n2l", "medium", 256, Random(1)),
                             test = source.draw("n2l", "medium", 300, Random(2));
  PolicyRecipe recipe = PolicyRecipe::tuned();
  recipe.ndprop.hidden = 12;
  recipe.attempt.lanes = 2;
  recipe.schedule = {.epochs = 25, .batch = 16, .rate = 0.02F, .one_cycle = true};
  Policy trained(*device, recipe.ndprop, recipe.attempt, 0);
  train_policy(trained, recipe, PolicyData(*device, pointers(train), recipe));
  Policy policy(*device, trained.store());
  CHECK(policy.attempt.warming == recipe.attempt.warming);
  InstanceSet set(*device, pointers(test), Logic::godel);
  Attempt cold = recipe.attempt;
  cold.warming.falsity = 0;
  CHECK(solved_percent(policy.solve(set, recipe.attempt, 1)) >
        solved_percent(policy.solve(set, cold, 1)) + 10);
}

}  // namespace
}  // namespace ndprop::test
