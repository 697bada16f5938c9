#include <doctest/doctest.h>

#include "autodiff/reasoning.hpp"
#include "engine/check/cases.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/neural/network.hpp"
#include "engine/neural/storage.hpp"
#include "tests/support/devices.hpp"
#include "tests/support/unfused.hpp"

namespace ndprop::test {
namespace {

void compare_with_pytorch(Device& device, const TensorFile& file) {
  constexpr int kImages = 2;
  const NetworkSpec spec{.name = "net",
                         .classes = {"a", "b", "c", "d"},
                         .design = Architecture::parse(file.metadata.at("network"))};
  std::vector<ParameterSpec> specs;
  Network::declare(specs, spec);
  Parameters parameters(device, specs, 0);
  load_weights(parameters, file, "net.");
  const auto stored = [&](const std::string& name) { return file.tensors.at(name).values; };
  const Buffer<float> input(device, stored("input")), seed(device, stored("seed")),
      grad = Buffer<float>::zeros(device, input.size());
  const Buffer<Placement> places(device, std::vector<Placement>(kImages));
  Tape tape(device);
  const Tensor out = Network(parameters, spec)
                         .logits(tape, {input.data(), grad.data(), spec.input().size(), kImages},
                                 {places.data(), kImages, 1, nullptr}, 0);
  seed_gradient(tape, out, seed.data());
  tape.backward();
  CHECK(first_difference(tape.read(out), stored("output"), 1e-5) == "");
  CHECK(first_difference(grad.read(), stored("grad.input"), 1e-5) == "");
  for (const ParameterSpec& own : specs) {
    INFO(own.name);
    CHECK(first_difference(download(device, ParameterView(parameters)[own.name].grad, own.size()),
                           stored("grad." + own.name), 1e-5) == "");
  }
}

TEST_CASE("every layer has PyTorch's names, values and gradients") {
  for (const cpu::InstructionSet& set : testable_sets()) {
    for (const std::string name : {"windows", "blocks", "fused"}) {
      INFO(name);
      compare_with_pytorch(
          *cpu::open(1, set),
          TensorFile::read(concat(NDPROP_SOURCE "/tests/fixtures/layers/", name, ".safetensors")));
    }
  }
}

TEST_CASE("a list of layers that does not fit is refused by layer, with its shape") {
  using doctest::Contains;
  CHECK_THROWS_WITH(Architecture::parse("1x8x8 conv(4,5) conv(4,5)"),
                    "layer 1, conv(4,5), gets 4x4x4: its window is larger than that");
  CHECK_THROWS_WITH(Architecture::parse("3x8x8 groupnorm(2)"), Contains("must divide"));
  CHECK_THROWS_WITH(Architecture::parse("3x8x8 residual(conv(3,3))"), Contains("but gives 3x6x6"));
  CHECK_THROWS_WITH(Architecture::parse("conv(4)"), Contains("lacks its size"));
  CHECK_THROWS_WITH(Architecture::parse("conv(4,3,pad=1)"), Contains("the argument pad=1"));
  CHECK_THROWS_WITH(Architecture::parse("relu tanh"), Contains("layer 1, tanh"));
  CHECK_THROWS_WITH(Architecture::parse("3x8 cnn"), Contains("CHANNELSxHEIGHTxWIDTH"));
  CHECK_THROWS_WITH(lay_out("linear(3)", {.channels = 5}, 4), Contains("gives 3, but 4 outputs"));
  const Architecture design = Architecture::parse("3×32×32 raw # as they are\nconv(8, 3),\n linear\n");
  CHECK(Architecture::parse(design.text()) == design);
  CHECK(design.text() == "3x32x32 raw conv(8, 3) linear");
}

TEST_CASE("the benchmark's sparse products are fused Łukasiewicz propagation") {
  constexpr int kColumns = 17, kAtoms = 12;
  const auto device = cpu::open(1);
  const Program program = sample_program({.atoms = kAtoms, .rules = 20, .stratified = true, .acyclic = true});
  const PlanSet plans(*device, {compile(program)});
  const Batches batches(plans, kColumns);
  Workbench bench(*device, {});
  const Cells cells{batches[0], 1, Logic::lukasiewicz, 1};
  const Tensor facts = bench.input(1, cells.count(), 0.01, 0.6),
               falsity = bench.input(1, cells.count(), 0.5, 1), truth = bench.tape.constant(1, cells.count());
  UnfusedLukasiewicz(*device, program, kColumns).run(falsity.data, facts.data, truth.data, kAtoms);
  const std::vector<float> fused = bench.tape.read(propagate(bench.tape, cells, falsity, facts));
  CHECK(fused != bench.tape.read(facts));
  CHECK(std::ranges::equal(bench.tape.read(truth), fused,
                           [](float a, float b) { return std::abs(a - b) < 1e-5F; }));
}

}  // namespace
}  // namespace ndprop::test
