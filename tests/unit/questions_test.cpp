// Questions about worlds, against sums over all worlds of random programs.
#include <doctest/doctest.h>

#include "engine/reasoner/world_reasoner.hpp"
#include "frontends/language/aspif.hpp"
#include "kernels/cpu/device.hpp"
#include "tests/support/worlds.hpp"

namespace ndprop::test {
namespace {

using World = std::vector<int>;
using Logits = std::vector<std::vector<double>>;  // [fact][outcome]

// The probability of each world that has a model, given that.
std::map<World, double> posterior(const RandomQuery& item, const Logits& logits) {
  std::map<World, double> worlds;
  double top = -HUGE_VAL, sum = 0;
  for (const auto& [world, models] : item.models) {
    for (std::size_t fact = 0; fact < world.size(); ++fact) worlds[world] += logits[fact][world[fact]];
    top = std::max(top, worlds[world]);
  }
  for (auto& [world, weight] : worlds) sum += weight = std::exp(weight - top);
  for (auto& [world, weight] : worlds) weight /= sum;
  return worlds;
}

double share_with(const std::map<World, double>& worlds, const World& observed) {
  double share = 0;
  for (const auto& [world, p] : worlds)
    share += std::ranges::equal(world, observed, [](int own, int seen) { return seen < 0 || own == seen; })
                 ? p
                 : 0;
  return share;
}

double entropy_of(const std::map<World, double>& worlds) {
  double entropy = 0;
  for (const auto& [world, p] : worlds) entropy -= p > 0 ? p * std::log(p) : 0;
  return entropy;
}

// One example of a program, each of whose facts is a family.
class Asked {
 public:
  Asked(Device& device, const RandomQuery& item, const Logits& logits, Budget::Compilers compiler)
      : item_(item),
        logits_(logits),
        labelled_(item, false),
        tape_(device),
        reasoner_(
            device,
            WorldPlans::exact(
                {labelled_.task, unlabelled_, labelled_.slices, Purpose::training, {.compilers = compiler}})),
        batches_(reasoner_.layout().plans, 1) {}

  Questions questions() {
    tape_.reset();
    inputs_.clear();
    std::vector<Tensor> surprises;
    for (const std::vector<double>& fact : logits_) {
      std::ranges::copy(fact, inputs_.emplace_back(tape_.variable(static_cast<int>(fact.size()), 1)).data);
      surprises.push_back(surprises_of(tape_, inputs_.back(), /*are_logits=*/true));
    }
    return reasoner_.questions(
        {.tape = tape_, .batch = batches_[0], .inputs = surprises, .has_surprises = true});
  }

  // Of the last question, which is `function` of the worlds' probabilities.
  template <class Function>
  void expect(const Tensor& result, const Function& function) const {
    constexpr double kStep = 1e-4, kTolerance = 2e-4;
    const double expected = function(posterior(item_, logits_));
    if (std::isinf(expected)) REQUIRE(result.data[0] == expected);
    if (std::isinf(expected)) return;
    REQUIRE(std::abs(result.data[0] - expected) < kTolerance * (1 + std::abs(expected)));
    for (std::size_t fact = 0; fact < logits_.size(); ++fact) {
      for (std::size_t c = 0; c < logits_[fact].size(); ++c) {
        Logits up = logits_, down = logits_;
        up[fact][c] += kStep;
        down[fact][c] -= kStep;
        const double slope =
            (function(posterior(item_, up)) - function(posterior(item_, down))) / (2 * kStep);
        REQUIRE(std::abs(inputs_[fact].grad[c] - slope) < kTolerance);
      }
    }
  }

 private:
  const RandomQuery& item_;
  const Logits& logits_;
  LabelledQuery labelled_;
  Observations unlabelled_{.settings = {{}}, .setting = {0}, .labels = {kUnobserved, kUnobserved}};
  Tape tape_;
  WorldReasoner reasoner_;
  Batches batches_;
  std::vector<Tensor> inputs_;
};

World world_in(const std::vector<Tensor>& tensors) {
  World world;
  for (const Tensor& tensor : tensors) world.push_back(static_cast<int>(tensor.data[0]));
  return world;
}

void expect_marginals(Asked& asked, const std::map<World, double>& worlds) {
  const std::vector<Tensor> marginals = asked.questions().marginals();
  for (std::size_t fact = 0; fact < marginals.size(); ++fact) {
    World one(marginals.size(), -1);
    for (one[fact] = 0; one[fact] < marginals[fact].rows; ++one[fact])
      REQUIRE(std::abs(marginals[fact].data[one[fact]] - share_with(worlds, one)) < 1e-4);
  }
}

// A frequency is this far from its probability less than once in 10^11 times.
void expect_draws(Asked& asked, const std::map<World, double>& worlds, std::uint32_t key) {
  constexpr int kDraws = 2000;
  std::map<World, double> frequencies;
  for (const std::vector<Tensor>& world : asked.questions().draw_worlds(kDraws, key))
    frequencies[world_in(world)] += 1.0 / kDraws;
  for (const auto& [world, frequency] : frequencies) REQUIRE(worlds.contains(world));
  for (const auto& [world, p] : worlds)
    REQUIRE(std::abs(frequencies[world] - p) < 7.5 * std::sqrt(p / kDraws) + 18.0 / kDraws);
}

TEST_CASE("every question is a sum over worlds, however sure the logits are") {
  const auto device = cpu::open(1);
  Random random(8);
  for (int i = 0; i < programs_to_try(); ++i) {
    const RandomQuery item(random);
    if (item.models.empty() || item.facts.empty()) continue;
    Logits logits = item.degrees();
    World observed;
    for (std::vector<double>& fact : logits) {
      for (double& logit : fact)
        logit = static_cast<float>(random.real(-2, 2) - (i % 4 == 0 && random.chance(0.4) ? 110 : 0));
      observed.push_back(random.between(-1, static_cast<int>(fact.size()) - 1));
    }
    const std::map<World, double> worlds = posterior(item, logits);
    for (const Budget::Compilers compiler : {Budget::Compilers::diagrams, Budget::Compilers::branching}) {
      INFO("compiler ", static_cast<int>(compiler), ", program ", i, ":\n", write_aspif(item.program));
      Asked asked(*device, item, logits, compiler);
      std::vector<float> classes(observed.begin(), observed.end());
      std::vector<Tensor> world;
      for (float& own : classes) world.push_back({&own, nullptr, 1, 1});
      asked.expect(asked.questions().log_probability(world),
                   [&](const auto& all) { return std::log(share_with(all, observed)); });
      asked.expect(asked.questions().entropy(), entropy_of);
      expect_marginals(asked, worlds);
      const World likeliest = world_in(asked.questions().likeliest_world());
      for (const auto& [other, p] : worlds) REQUIRE(worlds.at(likeliest) > p * (1 - 1e-4));
      if (i % 3 == 0) expect_draws(asked, worlds, i);
    }
  }
}

}  // namespace
}  // namespace ndprop::test
