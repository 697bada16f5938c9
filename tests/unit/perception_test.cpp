#include <doctest/doctest.h>

#include "engine/check/cases.hpp"
#include "engine/program/normalize.hpp"
#include "engine/search/search.hpp"
#include "frontends/workflows/training/training_warnings.hpp"
#include "kernels/cpu/device.hpp"
#include "tests/support/toy_task.hpp"

namespace ndprop::test {
namespace {

// For the first example: each atom's probability, summed over all worlds by the complete search.
std::vector<double> sum_over_worlds(const ToyTask& toy, const std::vector<float>& scores) {
  Program program = toy.wiring.task.rules;
  for (const Atom atom : toy.examples.settings[0]) program.add_normal(atom, {});
  const std::vector<Slot>& slots = toy.wiring.task.families[0].slots;
  for (const Slot& slot : slots) {
    for (const Atom atom : slot) {
      std::vector<Literal> others;
      for (const Atom other : slot)
        if (other != atom) others.push_back(negative(other));
      program.add_normal(atom, others);
    }
  }
  std::vector<double> sums(program.atoms);
  for (Search search(program); search.next() == Found::model;) {
    double weight = 1;
    auto score = scores.begin();
    for (const Slot& slot : slots)
      for (const Atom atom : slot) {
        if (search.model()[atom]) weight *= *score;
        ++score;
      }
    for (Atom atom = 0; atom < program.atoms; ++atom) sums[atom] += search.model()[atom] * weight;
  }
  return sums;
}

CaseResult sum_product_degrees(Device& device, const ToyTask& toy, Sharing sharing,
                               const std::vector<float>& scores) {
  const Specialized& program = toy.programs[0];
  return run_case(
      [&](Workbench& bench) {
        std::vector<float> by_task(toy.wiring.task.rules.atoms), facts;
        auto score = scores.begin();
        for (const Slot& slot : toy.wiring.task.families[0].slots)
          for (const Atom atom : slot) by_task[atom] = *score++;
        for (const Atom atom : program.original) facts.push_back(by_task[atom]);
        bench.inputs.push_back({bench.upload(facts), bench.upload(std::vector<float>(facts.size())), 1,
                                static_cast<int>(facts.size())});
        const auto& plans = bench.keep<PlanSet>(device, std::vector{compile(program.rules, sharing)});
        return propagate(bench.tape, {bench.keep<Batches>(plans, 1)[0], 1, Logic::sum_product, 1}, {},
                         bench.inputs[0]);
      },
      device);
}

TEST_CASE("exact degrees are sums over worlds, and a factored plan equals the plain one") {
  const auto device = cpu::open(1);
  for (const std::string name : {"addition", "addition2", "add2x2", "apply2x2", "member3", "long-addition"}) {
    INFO(name);
    const ToyTask toy(name, 1);
    const Specialized& program = toy.programs[0];
    REQUIRE(program.exact);
    Random random(3);
    std::vector<float> scores;
    for (const Slot& slot : toy.wiring.task.families[0].slots) {
      std::vector<float> own(slot.size());
      for (float& score : own) score = static_cast<float>(random.real(0.1, 1));
      for (const float score : own) scores.push_back(score / std::accumulate(own.begin(), own.end(), 0.0F));
    }
    const CaseResult plain = sum_product_degrees(*device, toy, Sharing::prefixes, scores),
                     factored = sum_product_degrees(*device, toy, Sharing::subtrees, scores);
    const std::vector<double> sums = sum_over_worlds(toy, scores);
    std::vector<float> expected;
    for (const Atom atom : program.original) expected.push_back(static_cast<float>(sums[atom]));
    CHECK(first_difference(plain.output, expected, 1e-5) == "");
    CHECK(first_difference(factored.output, expected, 1e-5) == "");
    CHECK(first_difference(factored.gradients[0], plain.gradients[0], 1e-5) == "");
  }
}

TEST_CASE("sum-product is not called exact where it is not") {
  const auto exact = [](const std::string& rules) {
    const Wiring wiring =
        wire(parse_program("#external d(0..1,0..2). " + rules), {"image:d(0,_)", "image:d(1,_)", "y"}, {});
    return specialize(wiring.task, slice_task(wiring.task, {{}}))[0].exact;
  };
  CHECK(exact("y :- d(0,X), d(1,X)."));
  CHECK(exact("y :- d(0,0). y :- not d(0,0), d(1,0)."));
  CHECK_FALSE(exact("y :- d(0,0). y :- d(1,0)."));
  CHECK_FALSE(exact("a :- d(0,0). y :- a, d(0,0)."));
  CHECK_FALSE(exact("y :- not d(0,0). y :- not d(0,1)."));
  CHECK_FALSE(exact("s(X) :- d(0,X). s(X+1) :- d(0,X). y :- s(0), d(1,0). y :- s(1), d(1,0)."));
  CHECK_FALSE(exact("y :- d(0,0). :- d(1,1)."));
  CHECK_FALSE(exact("{y} :- d(0,0)."));
  CHECK_FALSE(exact("y :- d(0,0). bad :- d(0,0), not bad."));
  CHECK(exact("y :- d(0,0). a :- d(0,0), not b. b :- not a."));
}

TEST_CASE("the paper's recipe learns to add, and to read what it adds") {
  const auto device = cpu::open(1);
  const ToyTask toy("addition", 1280);
  Recipe recipe;
  recipe.schedule.batch = 16;
  recipe.schedule.epochs = 4;
  const Dataset data = toy.fuzzy_data(*device);
  Perceiver perceiver(*device, toy.wiring.networks, recipe);
  CHECK(answer_accuracy(perceiver.predict(data), toy.examples) < 30);
  train_model(perceiver, data);
  CHECK(answer_accuracy(perceiver.predict(data), toy.examples) > 95);
  CHECK(diagonal_percent(confusion(perceiver.classify(0, toy.examples.inputs[0]),
                                   toy.examples.inputs[0].classes, 10)) > 95);
}

TEST_CASE("a task needs no table, and a reasoner no network") {
  TaskBuilder builder(
      parse_program("#external coin(0..1,heads). #external coin(0..1,tails). same :- coin(0,X), coin(1,X)."));
  for (const char* pattern : {"coin(0,_)", "coin(1,_)"}) builder.add_slot(builder.find(pattern));
  builder.add_group(builder.find("same"));
  CHECK_THROWS_WITH(builder.add_slot(builder.find("coin(_,heads)")), "it shares atoms with coin(0,_)");
  const Task task = std::move(builder).finish();
  const Observations observed{.settings = {{}}, .setting = {0}, .labels = {0}};
  const auto device = cpu::open(1);
  const std::vector<Specialized> programs = specialize(task, slice_task(task, observed.settings));
  const FuzzyReasoner reasoner(*device, task, observed, programs, FuzzySettings::tuned(programs));
  const Batches batches(reasoner.layout().plans, 1);
  std::vector<float> coins{0.25F, 0.5F, 0.75F, 0.5F}, grad(4), weights{1, 0};  // [class][slot]
  const Tensor input{coins.data(), grad.data(), 2, 2};
  Tape tape(*device);
  const Tensor outputs = reasoner.outputs({tape, batches[0], {&input, 1}});
  seed_gradient(tape, outputs, weights.data());
  tape.backward();
  CHECK(tape.read(outputs) == std::vector{0.5F, 0.0F});
  CHECK(grad == std::vector{0.5F, 0.25F, 0.5F, 0.75F});
}

// A host device that does not say so, and is therefore given each step whole.
class Unsharded final : public Device {
 public:
  bool is_host() const override { return false; }
  std::string description() const override { return "unsharded"; }
  void* allocate(std::size_t bytes) override { return inner_->allocate(bytes); }
  void release(void* memory) noexcept override { inner_->release(memory); }
  void upload(void* to, const void* from, std::size_t bytes) override { inner_->upload(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { inner_->download(to, from, bytes); }
  void zero(void* memory, std::size_t bytes) override { inner_->zero(memory, bytes); }
  void run(const Op& op) override { inner_->run(op); }
  void wait() override {}

 private:
  std::unique_ptr<Device> inner_ = cpu::open(1);
};

TEST_CASE("a step in shards has the whole step's gradient, and the same bits on any number of threads") {
  const ToyTask toy("addition", 57);
  const auto loss_and_gradient = [&](Device& device) {
    const Recipe recipe;
    const Dataset data = toy.fuzzy_data(device);
    Perceiver perceiver(device, toy.wiring.networks, recipe);
    const double loss = train(perceiver.parameters(), perceiver.objective(data), {.epochs = 1}).loss;
    std::vector<float> values = perceiver.parameters().mean.read();  // a tenth of the only step's gradient
    for (float& value : values) value *= 1000;
    values.push_back(static_cast<float>(loss));
    return values;
  };
  Unsharded whole;
  const std::vector<float> sharded = loss_and_gradient(*cpu::open(1));
  CHECK(std::ranges::max(std::span(sharded).first(sharded.size() - 1)) > 0.1);
  CHECK(first_difference(sharded, loss_and_gradient(whole), 1e-4) == "");
  CHECK(sharded == loss_and_gradient(*cpu::open(3)));
}

TEST_CASE("a training that ends far above its best epoch says so, and one that only wavers does not") {
  ModelHistory history;
  history.metrics += "1,1.5,0.2,,\n2,4e-02,0.2,98.1,96.0\n3,0.9,0.2,,\n";
  const auto warnings_at = [&](double loss) {
    return training_warnings({}, {}, history, {{.loss = loss, .blind_loss = 2.5}}, {});
  };
  CHECK(warnings_at(0.9) ==
        std::vector<std::string>{"training lost what it had learnt: the loss was 0.0400 in "
                                 "epoch 2, and ended at 0.9000. Try a lower --rate"});
  CHECK(warnings_at(0.3).empty());
  history.metrics = ModelHistory{}.metrics + "1,1.2,0.2,,\n";
  CHECK(warnings_at(2).empty());
  history = {};
  CHECK(warnings_at(2).empty());
}

}  // namespace
}  // namespace ndprop::test
