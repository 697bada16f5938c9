#include <doctest/doctest.h>

#include <cmath>

#include "autodiff/reasoning.hpp"
#include "engine/check/cases.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/neural/ndprop.hpp"
#include "kernels/open.hpp"
#include "kernels/profiler.hpp"
#include "tests/support/devices.hpp"
#include "tests/support/twin.hpp"

namespace ndprop::test {
namespace {

// "" if each input's gradient matches a central difference at its largest entry and at a few others.
// Where a step straddles a kink, some slope between the two one-sided ones is right.
std::string gradient_problem(const Case& item, Device& device) {
  const CaseResult base = run_case(item.run, device);
  Random random(5);
  for (std::size_t input = 0; input < base.gradients.size(); ++input) {
    const std::vector<float>& gradient = base.gradients[input];
    for (int probe = 0; probe < 4 && !gradient.empty(); ++probe) {
      const std::size_t index =
          probe == 0
              ? std::ranges::max_element(gradient, {}, [](float g) { return std::abs(g); }) - gradient.begin()
              : random.below(gradient.size());
      const double expected = gradient[index], tolerance = 0.02 * std::abs(expected) + 0.01;
      double central = 0;
      const auto agrees = [&](float step) {
        const double up =
            (run_case(item.run, device, {input, index, step}).objective - base.objective) / step;
        const double down =
            (base.objective - run_case(item.run, device, {input, index, -step}).objective) / step;
        central = (up + down) / 2;
        return expected >= std::min(up, down) - tolerance && expected <= std::max(up, down) + tolerance;
      };
      if (!agrees(2e-3F) && !agrees(2e-4F))
        return concat("input ", input, " entry ", index, ": ", expected, " against ", central);
    }
  }
  return "";
}

// Nothing for the cases that have a test of their own below.
std::optional<twin::Floats> twin_output(const std::string& name, const std::vector<twin::Floats>& in) {
  std::istringstream words(name);
  std::string kind, variant;
  std::size_t lanes = 0;
  words >> kind >> variant >> lanes;
  if (kind == "linear") return twin::linear(in[0], in[1], in[2], variant == "relu");
  if (kind == "conv")
    return twin::conv_pool(in[0], in[1], in[2], variant == "1" ? 28 : variant == "6" ? 12 : 8);
  if (kind == "softmax") return twin::softmax(in[0], 10);
  if (kind == "decide") return twin::decide_twice(in, logic_named(variant), in[4].size() == 5, lanes);
  if (kind == "loss") return twin::loss(in[0], variant);
  if (kind == "adam") return twin::adam(in[0], 0.1, 2);
  if (kind == "rows") {
    twin::Floats sums(in[0].size() / 4);
    for (std::size_t i = 0; i < in[0].size(); ++i) sums[i % sums.size()] += in[0][i];
    return sums;
  }
  return std::nullopt;
}

TEST_CASE("every case agrees with its twin, finite differences and the baseline, on each instruction set") {
  const auto baseline = cpu::open(1, cpu::instruction_sets().front());
  for (const cpu::InstructionSet& set : testable_sets()) {
    const auto device = cpu::open(1, set);
    for (const Case& item : all_cases()) {
      INFO(device->description(), ": ", item.name);
      CHECK(check_case(item, *device, *baseline) == "");
      const CaseResult result = run_case(item.run, *device);
      if (const auto expected = twin_output(item.name, result.inputs))
        CHECK(first_difference(result.output, *expected, 1e-4) == "");
      if (item.differentiable && !item.name.ends_with(" 70") && !item.name.starts_with("propagate large"))
        CHECK(gradient_problem(item, *device) == "");
    }
  }
}

TEST_CASE("the case list reaches every operation") {
  Profiler profiler(cpu::open(1));
  for (const Case& item : all_cases()) check_case(item, profiler, profiler);
  for (std::size_t op = 0; op < std::variant_size_v<Op>; ++op)
    CHECK_MESSAGE(profiler.has_run(op), std::string(op_name(op)));
}

TEST_CASE("the thread count changes no bit") {
  const auto one = cpu::open(1), three = cpu::open(3);
  for (const Case& item : all_cases()) {
    INFO(item.name);
    const CaseResult a = run_case(item.run, *one), b = run_case(item.run, *three);
    CHECK((a.output == b.output && a.gradients == b.gradients));
  }
}

TEST_CASE("the harness fails on a planted NaN and on a wrong gradient") {
  const auto device = cpu::open(1);
  const auto planted = [](float offset, float gradient) {
    return Case{"planted", [=](Workbench& bench) {
                  const Tensor in = bench.input(1, 17), out = bench.tape.variable(1, 17);
                  bench.tape.run(Mix{17, in.data, nullptr, 2, 0, offset, out.data});
                  bench.tape.record(Mix{17, in.grad, out.grad, 1, gradient, 0, in.grad});
                  return out;
                }};
  };
  CHECK(check_case(planted(0, 2), *device, *device) == "");
  CHECK(gradient_problem(planted(0, 2), *device) == "");
  CHECK(check_case(planted(NAN, 2), *device, *device) != "");
  CHECK(check_case(planted(0, NAN), *device, *device) != "");
  CHECK(gradient_problem(planted(0, NAN), *device) != "");
  CHECK(gradient_problem(planted(0, 2.2F), *device) != "");
}

CaseResult propagated(Device& device, const Program& program, Logic logic, int lanes, Sharing sharing,
                      bool closed = false) {
  return run_case(
      [&](Workbench& bench) {
        const auto& plans = bench.keep<PlanSet>(device, std::vector{compile(program, sharing)});
        const Cells cells{bench.keep<Batches>(plans, lanes)[0], 1, logic, 3000};
        const Tensor facts = bench.input(1, cells.count(), 0.02, 0.5),
                     falsity = bench.input(1, cells.count(), 0, 1);
        return propagate(bench.tape, cells, closed ? Tensor{} : falsity, facts);
      },
      device);
}

TEST_CASE("propagation is the least fixpoint of C, in every logic") {
  for (const cpu::InstructionSet& set : testable_sets()) {
    const auto device = cpu::open(1, set);
    for (int seed = 0; seed < 48; ++seed) {
      const auto logic = static_cast<Logic>(seed % 4);
      const int lanes = seed % 8 < 4 ? 1 : 17, kind = seed / 8 % 3;
      const bool closed = seed >= 24 && kind == 0;
      const Program program = sample_program({.rules = kind == 1 ? 50 : 12,
                                              .heads = kind == 1 ? 2 : 0,
                                              .stratified = closed,
                                              .weighted = kind == 2,
                                              .seed = seed});
      const CaseResult result = propagated(*device, program, logic, lanes, sharing_for(logic), closed);
      for (int lane = 0; lane < lanes; lane += 8) {
        twin::Values facts, falsity;
        twin::Floats actual;
        for (Size cell = lane; cell < std::ssize(result.output); cell += lanes) {
          facts.push_back(result.inputs[0][cell]);
          falsity.push_back(closed ? 1 - result.output[cell] : result.inputs[1][cell]);
          actual.push_back(result.output[cell]);
        }
        const twin::Values expected = twin::fixpoint(program, logic, falsity, facts);
        INFO(device->description(), " seed ", seed);
        CHECK(first_difference(actual, twin::Floats(expected.begin(), expected.end()), 1e-4) == "");
      }
    }
  }
}

TEST_CASE("merged subtrees change neither a Gödel degree nor its gradient") {
  const auto device = cpu::open(1);
  for (int seed = 0; seed < 20; ++seed) {
    const Program program = sample_program({.rules = 80, .heads = 3, .seed = seed});
    const CaseResult plain = propagated(*device, program, Logic::godel, 9, Sharing::prefixes),
                     merged = propagated(*device, program, Logic::godel, 9, Sharing::subtrees);
    CHECK(plain.output == merged.output);
    for (int input = 0; input < 2; ++input)
      CHECK(first_difference(merged.gradients[input], plain.gradients[input], 1e-5) == "");
  }
}

TEST_CASE("many tiny supports are not lost under the product") {
  constexpr int kRules = 50000;
  Program program;
  program.atoms = kRules + 1;
  for (Atom atom = 1; atom <= kRules; ++atom) program.add_normal(0, std::vector{positive(atom)});
  const auto device = cpu::open(1);
  const PlanSet plans(*device, {compile(program)});
  const Batches batches(plans, 1);
  const Buffer<float> facts(*device, std::vector<float>(kRules + 1, 1e-8F)), truth(*device, kRules + 1);
  device->run(Propagate{batches[0], 1, Logic::product, 1, nullptr, facts.data(), truth.data()});
  CHECK(truth.read()[0] / -std::expm1(-1e-8 * (kRules + 1)) == doctest::Approx(1).epsilon(1e-4));
}

TEST_CASE("images are scaled as MNIST's are, and moved by at most the shift") {
  const auto device = cpu::open(1);
  std::vector<std::uint8_t> pixels(kImagePixels, 0);
  pixels[14 * kImageSide + 10] = 255;
  constexpr int kLanes = 400;
  const PlanSet plans(*device, {compile(sample_program({}))});
  const Batches batches(plans, kLanes);
  const std::vector<int> items(kLanes, 0);
  std::vector<float> out(Size{kImagePixels} * kLanes);
  device->run(Images{{batches[0].columns, kLanes, 1, items.data()}, pixels.data(), 2, 9, out.data()});
  std::set<std::pair<Size, Size>> moves;
  for (Size i = 0; i < std::ssize(out); ++i)
    if (out[i] > 0) moves.emplace(i / kLanes / kImageSide - 14, i / kLanes % kImageSide - 10);
  CHECK(moves.size() == 25);
  CHECK((*moves.begin() == std::pair<Size, Size>(-2, -2) && *moves.rbegin() == std::pair<Size, Size>(2, 2)));
  CHECK(std::ranges::max(out) == doctest::Approx((1 - 0.1307) / 0.3081));
  CHECK(std::ranges::min(out) == doctest::Approx(-0.1307 / 0.3081));
}

TEST_CASE("a GRU's tanh is within 6e-6 on each instruction set") {
  // With the update gate shut and no recurrent weight, the next state is tanh(τ).
  constexpr int kCells = 100001;
  const std::vector<float> input_weight{0, 0, 0, 0, 0, 0, 1, 0, 0}, input_bias{0, -100, 0}, zeros(kCells, 0);
  std::vector<float> truth(kCells), next(kCells), expected(kCells);
  for (int i = 0; i < kCells; ++i) expected[i] = std::tanh(truth[i] = static_cast<float>(i) / 4000 - 12.5F);
  const Gru gru{
      input_weight.data(), zeros.data(), input_bias.data(), zeros.data(), zeros.data(), zeros.data(), 1};
  for (const cpu::InstructionSet& set : testable_sets()) {
    cpu::open(1, set)->run(Decide{kCells, Logic::godel, gru, truth.data(), zeros.data(), zeros.data(),
                                  next.data(), nullptr, nullptr});
    int wrong = 0;
    for (int i = 0; i < kCells; ++i) wrong += std::abs(next[i] - expected[i]) < 6e-6 ? 0 : 1;
    CHECK_MESSAGE(wrong == 0, std::string(set.name));
  }
}

TEST_CASE("sigmoid and tanh are within 1e-6, and random states are uniform") {
  double worst = 0, sum = 0, square = 0;
  constexpr int kSteps = 200000;
  for (int i = 0; i < kSteps; ++i) {
    const float x = 200.0F * static_cast<float>(i) / kSteps - 100, u = uniform<float>(3, i);
    worst = std::max({worst, std::abs(sigmoid(x) - 1 / (1 + std::exp(-double{x}))),
                      std::abs(hyperbolic_tangent(x) - std::tanh(double{x}))});
    sum += u;
    square += u * u;
  }
  CHECK(worst < 1e-6);
  CHECK(sum / kSteps == doctest::Approx(0.5).epsilon(0.002));
  CHECK(square / kSteps == doctest::Approx(1.0 / 3).epsilon(0.002));
}

}  // namespace
}  // namespace ndprop::test
