#include "engine/messages/message_policy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/neural/storage.hpp"

namespace ndprop {
namespace {

constexpr const char* kMessagesKind = "message policy";

enum class Curve { linear, exponential, logistic };

// How a dial sets its knob. Stored policies depend on these.
struct DialScale {
  int knob;
  Curve curve;
  float at_zero, slope;
  float most = 1;  // of a logistic one
};
constexpr std::array<DialScale, Knob::count> kDialScales{{{Knob::head_gain, Curve::exponential, 1, 0.4F},
                                                          {Knob::body_gain, Curve::exponential, 1, 0.4F},
                                                          {Knob::head_softness, Curve::exponential, 0.01F, 2},
                                                          {Knob::body_softness, Curve::exponential, 0.01F, 2},
                                                          {Knob::head_echo, Curve::linear, 1, 0.4F},
                                                          {Knob::body_echo, Curve::linear, 1, 0.4F},
                                                          {Knob::step, Curve::logistic, 0.75F, 1, 1.5F},
                                                          {Knob::blame, Curve::exponential, 0.05F, 1.5F},
                                                          {Knob::soft_blame, Curve::exponential, 0.05F, 1.5F},
                                                          {Knob::forgiveness, Curve::logistic, 0.075F, 1.5F},
                                                          {Knob::head_blame, Curve::exponential, 1, 1},
                                                          {Knob::lean, Curve::linear, 0, 0.5F},
                                                          {Knob::reinforcement, Curve::linear, 0, 0.3F},
                                                          {Knob::sharpness, Curve::exponential, 0.5F, 1},
                                                          {Knob::opinion_gain, Curve::linear, 0, 1},
                                                          {Knob::fast_gain, Curve::linear, 0, 1},
                                                          {Knob::slow_gain, Curve::linear, 0, 1},
                                                          {Knob::fast_rate, Curve::logistic, 0.27F, 1.5F},
                                                          {Knob::slow_rate, Curve::logistic, 0.03F, 1.5F},
                                                          {Knob::noise, Curve::exponential, 0.5F, 1.5F},
                                                          {Knob::first_noise, Curve::exponential, 2, 1.5F}}};

}  // namespace

std::array<float, Knob::count> knobs_for(const Dials& dials) {
  constexpr float kFurthest = 5;  // within this, no belief can overflow
  std::array<float, Knob::count> knobs{};
  for (const auto& [knob, curve, at_zero, slope, most] : kDialScales) {
    const float turn = slope * std::clamp(dials[knob], -kFurthest, kFurthest);
    knobs[knob] = curve == Curve::linear        ? at_zero + turn
                  : curve == Curve::exponential ? at_zero * std::exp(turn)
                                                : most / (1 + (most / at_zero - 1) * std::exp(-turn));
  }
  return knobs;
}

MessagePolicy::Features MessagePolicy::features_of(const FactorGraph& graph) {
  constexpr float kSmall = 64, kLarge = 1024;  // atoms, at which the size is 0 and 1
  const float size = std::log(std::clamp(static_cast<float>(graph.atoms), kSmall, kLarge) / kSmall) /
                     std::log(kLarge / kSmall);
  Features features{};
  for (int kind = 0; kind < LinkKind::count && !graph.links.empty(); ++kind) {
    features[kind] = static_cast<float>(graph.links_by_kind[kind]) / static_cast<float>(graph.links.size());
    features[LinkKind::count + kind] = features[kind] * size;
  }
  return features;
}

Dials MessagePolicy::dials_for(const FactorGraph& graph) const {
  const Features features = features_of(graph);
  Dials dials{};
  for (int feature = 0; feature < kFeatures; ++feature)
    for (int knob = 0; knob < Knob::count; ++knob) dials[knob] += features[feature] * weights[feature][knob];
  return dials;
}

bool MessagePolicy::is_in(const TensorFile& file) { return stored_text(file, "kind") == kMessagesKind; }

MessagePolicy MessagePolicy::load(const TensorFile& file) {
  expect_kind(file, kMessagesKind);
  const std::vector<float>& values = stored_values(file, "dials", {kFeatures, Knob::count});
  MessagePolicy policy;
  for (Size feature = 0; feature < kFeatures; ++feature)
    std::copy_n(values.begin() + feature * Knob::count, Knob::count, policy.weights[feature].begin());
  return policy;
}

TensorFile MessagePolicy::store() const {
  TensorFile file;
  StoredTensor& tensor = file.tensors["dials"] = {{kFeatures, Knob::count}, {}};
  for (const Dials& row : weights) tensor.values.insert(tensor.values.end(), row.begin(), row.end());
  file.metadata = {{"ndprop_format", concat(kMessagesFormat)}, {"kind", kMessagesKind}};
  return file;
}

}  // namespace ndprop
