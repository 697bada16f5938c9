#include <doctest/doctest.h>

#include <cfloat>
#include <cmath>
#include <map>

#include "autodiff/reasoning.hpp"
#include "engine/check/cases.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/plan/builder.hpp"
#include "kernels/open.hpp"
#include "kernels/profiler.hpp"
#include "tests/support/devices.hpp"
#include "tests/support/layer_twins.hpp"

namespace ndprop::test {
namespace {

// The two one-sided differences. Where a step straddles a kink, some slope between them is right.
struct Slopes {
  double low, high;
  double rounding;  // what single precision may have added to either

  bool admit(double gradient) const {
    const double tolerance = 0.01 * std::abs(gradient) + rounding;
    return gradient >= low - tolerance && gradient <= high + tolerance;
  }
  bool has_kink() const { return high - low > rounding; }
};

Slopes slopes_at(const Case& item, Device& device, const CaseResult& base, const Workbench::Nudge& nudge) {
  const CaseResult above = run_case(item.run, device, nudge),
                   below = run_case(item.run, device, {nudge.input, nudge.index, -nudge.amount});
  // Each output that moved is rounded by itself, to a few units in its last place.
  double squares = 1;
  for (std::size_t i = 0; i < base.output.size(); ++i)
    if (above.output[i] != below.output[i]) squares += base.output[i] * base.output[i];
  const double up = (above.objective - base.objective) / nudge.amount,
               down = (base.objective - below.objective) / nudge.amount;
  return {std::min(up, down), std::max(up, down), 2 * FLT_EPSILON * std::sqrt(squares) / nudge.amount};
}

// "" if each input's gradient matches finite differences at its largest entry and at a few others.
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
      const double expected = gradient[index];
      Slopes slopes = slopes_at(item, device, base, {input, index, 2e-3F});
      if (!slopes.admit(expected) && slopes.has_kink())
        slopes = slopes_at(item, device, base, {input, index, 2e-4F});
      if (!slopes.admit(expected))
        return concat("input ", input, " entry ", index, ": ", expected, " against ", slopes.low, " to ",
                      slopes.high);
    }
  }
  return "";
}

// Nothing for the cases that bring their own twin, or have a test of their own: below, or in exact_test.cpp.
std::optional<twin::Floats> twin_output(const Case& item, const std::vector<twin::Floats>& in) {
  std::istringstream words(item.name);
  std::string kind, variant;
  std::size_t columns = 0;
  words >> kind >> variant >> columns;
  if (kind == "linear") return twin::linear(in[0], in[1], in[2], variant == "relu");
  if (kind == "conv") {
    const std::map<std::string, std::size_t> side_by_channels{
        {"1", 28}, {"6", 12}, {"3", 8}, {"2", 10}, {"4", 10}};
    return twin::conv_pool(in[0], in[1], in[2], side_by_channels.at(variant));
  }
  const int width = static_cast<int>(columns);
  if (kind == "convolve")
    return twin::convolve(in, sample_window(std::stoi(variant), kSampleFilters, width),
                          variant == "2" || variant == "4");
  if (kind == "warped") return twin::warped(in[0], columns);
  if (kind == "pool")
    return twin::pool(in[0], sample_window(variant == "max" ? 0 : 1, 0, width), variant == "max");
  if (kind == "norm") return twin::group_norm(in, columns, variant == "relu");
  if (kind == "residual" || kind == "regroup" || kind == "dropout" || kind == "pictures")
    return twin::itemwise_layer(kind, in[0], columns);
  if (kind == "record")
    return twin::Floats(in[0].begin() + std::ssize(in[0]) / 3, in[0].end() - std::ssize(in[0]) / 3);
  if (kind == "transfer") {
    twin::Floats sums = in[1];
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += in[0][sums.size() - 3 - i / 3 * 3 + i % 3];
    return sums;
  }
  if (kind == "softmax") return twin::softmax(in[0], std::stoul(variant));
  if (kind == "decide") return twin::decide_twice(in, logic_named(variant), in[4].size() == 5, columns);
  if (kind == "loss") return twin::loss(in[0], variant);
  if (kind == "adam")
    return variant == "parts" ? twin::adam_by_parts(in[0], in[1], 0.1, 2) : twin::adam(in[0], 0.1, 2);
  if (std::size_t examples = 0; kind == "weigh" && words >> examples) {
    twin::Floats out = twin::weigh(in[0], columns, examples, variant != "outputs");
    if (variant == "mixed") out.back() = 0;
    return out;
  }
  if (kind == "ask") return twin::ask(in[0], variant);
  if (kind == "centre") return twin::centred(in[0], 3);
  if (kind == "spread") return twin::spread_gradient(in[0], 3);
  if (kind == "pairs") return twin::pairs(in[0]);
  if (kind == "rows") {
    twin::Floats sums(in[0].size() / 4);
    for (std::size_t i = 0; i < in[0].size(); ++i) sums[i % sums.size()] += in[0][i];
    return sums;
  }
  if (kind == "threshold") {
    twin::Floats out(in[0].size() / 2);
    for (std::size_t i = 0; i < out.size(); ++i)
      out[i] = double{in[0][i]} - in[0][out.size() + i] >= 0.25 ? 3 : 0;
    return out;
  }
  if (kind == "features") {
    twin::Floats gathered;  // [feature][slot][example], where slot s of example e is row (2e + s) % 3
    const std::size_t width = in[0].size() / 3, examples = std::stoul(variant);
    for (std::size_t i = 0; i < width * 2 * examples; ++i)
      gathered.push_back(in[0][(2 * (i % examples) + i / examples % 2) % 3 * width + i / (2 * examples)]);
    return gathered;
  }
  const std::set<std::string> tested_elsewhere{"messages", "propagate", "images", "worlds", "draws"};
  CHECK_MESSAGE((item.equal_to || tested_elsewhere.contains(kind)), "the case has no twin");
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
      if (const auto expected = twin_output(item, result.inputs))
        CHECK(first_difference(result.output, *expected, 1e-4) == "");
      if (item.name.starts_with("pairs"))
        CHECK(first_difference(result.gradients[0], twin::pairs(result.inputs[0], /*gradient=*/true), 1e-4) ==
              "");
      if (item.differentiable && !item.name.ends_with("70") && !item.name.starts_with("propagate large"))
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
  CHECK(gradient_problem(planted(0, 2.05F), *device) != "");
}

TEST_CASE("taped operations refuse operands of the wrong shape") {
  const auto device = cpu::open(1);
  Tape tape(*device);
  const auto tensor = [&](int rows, int columns) { return tape.variable(rows, columns); };
  CHECK_THROWS_WITH(linear(tape, tensor(4, 2), {tensor(3, 5), tensor(3, 1)}, false),
                    "linear: the input is 4×2, but 5×any is needed");
  CHECK_THROWS_AS(linear(tape, tensor(5, 2), {tensor(3, 5), tensor(2, 1)}, false), Error);
  CHECK_THROWS_AS(conv_pool(tape, tensor(63, 1), 8, {tensor(2, kTaps), tensor(2, 1)}), Error);
  CHECK_THROWS_AS(membership(tape, {tensor(1, 4), tensor(1, 5)}), Error);
  const PlanSet plans(*device, {compile(sample_program({.atoms = 9}))});
  const Batches batches(plans, 2);
  const Cells cells{batches[0], 1, Logic::godel, 1};
  CHECK_THROWS_AS(propagate(tape, cells, tensor(1, 9), {}), Error);
  CHECK_THROWS_AS(add_facts(tape, batches[0], {nullptr, 3}, tensor(3, 1), tensor(1, 18)), Error);
  const GruParameters gru{
      tensor(6, 3), tensor(6, 2), tensor(6, 1), tensor(6, 1), {tensor(1, 2), tensor(1, 1)}};
  Degrees degrees{tensor(1, 18), tensor(1, 18)};
  Tensor state = tensor(3, 18);
  CHECK_THROWS_WITH(decide(tape, cells, gru, false, degrees, state),
                    "decide: the state is 3×18, but 2×18 is needed");
}

TEST_CASE("a plan can be built from inputs, nodes and outputs, with no rules") {
  PlanBuilder builder(3, 1);
  const int product = builder.add_node({{builder.input(0), builder.input(1)}});
  builder.set_output(0, {{product, builder.one()}, {builder.input(2), builder.input(2)}});
  const auto device = cpu::open(1);
  const PlanSet plans(*device, {std::move(builder).finish()});
  const Batches batches(plans, 1);
  std::vector<float> facts{0.5F, 0.25F, 0.5F, 0}, truth(4), seed{0, 0, 0, 1}, grad(4);
  const Propagate op{batches[0], 1, Logic::sum_product, 1, nullptr, facts.data(), truth.data()};
  device->run(op);
  device->run(PropagateGrad{op, seed.data(), nullptr, grad.data()});
  CHECK(truth[3] == 0.375F);
  CHECK(grad == std::vector<float>{0.25F, 0.5F, 1, 1});
}

CaseResult propagated(Device& device, const Program& program, Logic logic, int columns, Sharing sharing,
                      bool closed = false) {
  return run_case(
      [&](Workbench& bench) {
        const auto& plans = bench.keep<PlanSet>(device, std::vector{compile(program, sharing)});
        const Cells cells{bench.keep<Batches>(plans, columns)[0], 1, logic, 3000};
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
      const int columns = seed % 8 < 4 ? 1 : 17, kind = seed / 8 % 3;
      const bool closed = seed >= 24 && kind == 0;
      const Program program = sample_program({.rules = kind == 1 ? 50 : 12,
                                              .heads = kind == 1 ? 2 : 0,
                                              .stratified = closed,
                                              .weighted = kind == 2,
                                              .seed = seed});
      const CaseResult result = propagated(*device, program, logic, columns, sharing_for(logic), closed);
      for (int column = 0; column < columns; column += 8) {
        twin::Values facts, falsity;
        twin::Floats actual;
        for (Size cell = column; cell < std::ssize(result.output); cell += columns) {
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

TEST_CASE("kernels flush denormals, and leave the caller's mode as it was") {
  const volatile float tiny = 1e-30F;
  const auto device = cpu::open(1);
  const Buffer<float> values(*device, std::vector<float>(17, float{tiny}));
  device->run(Mix{17, values.data(), nullptr, 1e-10F, 0, 0, values.data()});
  CHECK(values.read() == std::vector<float>(17, 0));
  CHECK(tiny * 1e-10F > 0);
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
  constexpr int kVectorWidth = 400;
  const PlanSet plans(*device, {compile(sample_program({}))});
  const Batches batches(plans, kVectorWidth);
  const std::vector<int> items(kVectorWidth, 0);
  std::vector<float> out(Size{kImagePixels} * kVectorWidth);
  device->run(
      Images{{batches[0].placements, kVectorWidth, 1, items.data()}, pixels.data(), 2, 9, out.data()});
  std::set<std::pair<Size, Size>> moves;
  for (Size i = 0; i < std::ssize(out); ++i)
    if (out[i] > 0) moves.emplace(i / kVectorWidth / kImageSide - 14, i / kVectorWidth % kImageSide - 10);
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
