#include "autodiff/parameters.hpp"

#include <cmath>
#include <numbers>

namespace ndprop {

Size ParameterSpec::size() const {
  Size product = 1;
  for (const Size extent : shape) product *= extent;
  return product;
}

Parameters::Parameters(Device& device, std::vector<ParameterSpec> specs, std::uint32_t seed)
    : device_(device), specs_(std::move(specs)) {
  Size count = 0;
  for (const ParameterSpec& spec : specs_) count += spec.size();
  for (Buffer<float>* buffer : {&values, &grads, &mean, &square}) *buffer = Buffer<float>(device, count);
  start_afresh(seed);
}

void Parameters::start_afresh(std::uint32_t seed) {
  std::vector<float> first;
  for (const ParameterSpec& spec : specs_) {
    const float bound = 1.0F / std::sqrt(static_cast<float>(spec.fan_in));
    for (Size i = 0; i < spec.size(); ++i)
      first.push_back(spec.constant.value_or(
          bound * (2 * uniform<float>(subkey(seed, 0), static_cast<std::uint32_t>(first.size())) - 1)));
  }
  values.write(first);
  for (Buffer<float>* buffer : {&grads, &mean, &square}) buffer->clear();
  steps = 0;
}

Tensor ParameterView::operator[](const std::string& name) const {
  Size offset = 0;
  for (const ParameterSpec& spec : parameters.specs()) {
    if (spec.name == name)
      return {parameters.values.data() + offset, grads + offset, static_cast<int>(spec.shape[0]),
              static_cast<int>(spec.size() / spec.shape[0])};
    offset += spec.size();
  }
  throw Error("no parameter named " + name, Error::Kind::internal);
}

AdamRates Parameters::adam_rates(float rate, Size step) {
  const auto t = static_cast<double>(step);
  return {static_cast<float>(rate / (1 - std::pow(AdamStep::kBeta1, t))),
          static_cast<float>(1 / std::sqrt(1 - std::pow(AdamStep::kBeta2, t)))};
}

AdamStep Parameters::adam_update() const {
  return {static_cast<int>(values.size()), {}, values.data(), grads.data(), mean.data(), square.data()};
}

void Parameters::adam_step(float rate, GradientParts parts) {
  AdamStep update = adam_update();
  update.parts = parts;
  update.rates = adam_rates(rate, ++steps);
  device_.run(update);
}

float one_cycle_rate(float peak, double progress) {
  const auto anneal = [](double from, double to, double share) {
    return to + (from - to) * (1 + std::cos(std::numbers::pi * share)) / 2;
  };
  constexpr double kRisingShare = 0.3, kFallingShare = 0.7, kPeakOverFirst = 25, kPeakOverLast = 25e4;
  return static_cast<float>(
      progress < kRisingShare
          ? anneal(peak / kPeakOverFirst, peak, progress / kRisingShare)
          : anneal(peak, peak / kPeakOverLast, (progress - kRisingShare) / kFallingShare));
}

}  // namespace ndprop
