#pragma once
// The weights of a message policy, which set the knobs of kernels/ops/messages.hpp to suit a program.
#include "engine/io/safetensors.hpp"
#include "engine/messages/factor_graph.hpp"
#include "kernels/ops/messages.hpp"

namespace ndprop {

// A number for each knob, on a scale on which 0 is a plain choice and 1 is a large change.
using Dials = std::array<float, Knob::count>;

// The knobs' values for these dials.
std::array<float, Knob::count> knobs_for(const Dials& dials);

// The dials are linear in a few features of the program: its share of each kind of link, and those shares
// times its size. So one policy serves unlike families, and what it learns on small programs carries over.
struct MessagePolicy {
  static constexpr int kFeatures = 2 * LinkKind::count;
  using Features = std::array<float, kFeatures>;
  static Features features_of(const FactorGraph& graph);

  static bool is_in(const TensorFile& file);
  static MessagePolicy load(const TensorFile& file);
  TensorFile store() const;

  Dials dials_for(const FactorGraph& graph) const;

  std::array<Dials, kFeatures> weights{};
};

}  // namespace ndprop
