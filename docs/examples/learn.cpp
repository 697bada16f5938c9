// Learns how often it rains from how often the grass is wet, with an optimiser of its own.
#include <cmath>
#include <cstdio>
#include <ndprop/ndprop.hpp>

int main() try {
  auto context = ndprop::Context::cpu();
  const auto program = ndprop::Program::parse("wet :- rain. wet :- sprinkler.");
  ndprop::Layer layer(context, program, NDPROP_PRODUCT, 1);
  const int rain = program.find_atom("rain") - 1, wet = program.find_atom("wet") - 1;

  std::vector<float> facts(layer.atoms()), truth = facts, grad_truth = facts;
  facts[program.find_atom("sprinkler") - 1] = 0.2F;
  for (int step = 0; step < 100; ++step) {
    layer.forward(facts.data(), nullptr, truth.data());
    grad_truth[wet] = truth[wet] - 0.6F;
    std::vector<float> grad_facts(facts.size());
    layer.backward(facts.data(), nullptr, grad_truth.data(), grad_facts.data(), nullptr);
    facts[rain] -= 0.5F * grad_facts[rain];
  }
  std::printf("rain: %.3f\n", facts[rain]);  // 1 - 0.8 · (1 - rain) = 0.6
  return 0;
} catch (const ndprop::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
