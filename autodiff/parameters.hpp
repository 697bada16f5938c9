#pragma once
// A model's weights, and the optimiser that changes them.
#include <optional>
#include <string>
#include <vector>

#include "autodiff/tape.hpp"

namespace ndprop {

struct ParameterSpec {
  std::string name;
  std::vector<Size> shape;
  int fan_in;                       // first values are uniform in ±1/√fan_in, as in PyTorch
  std::optional<float> constant{};  // or else all are this

  Size size() const;
};

// All of a model's weights in one array, with their gradients and Adam's state beside it.
class Parameters {
 public:
  Parameters(Device& device, std::vector<ParameterSpec> specs, std::uint32_t seed);

  Device& device() const { return device_; }
  const std::vector<ParameterSpec>& specs() const { return specs_; }
  // New first values, and nothing remembered by Adam.
  void start_afresh(std::uint32_t seed);
  // By `grads`, or by the sum of the parts if there are any.
  void adam_step(float rate, GradientParts parts = {});
  // Its two halves, for a caller that counts the steps itself. Steps are numbered from 1.
  static AdamRates adam_rates(float rate, Size step);
  AdamStep adam_update() const;

  Buffer<float> values, grads, mean, square;
  Size steps = 0;

 private:
  Device& device_;
  std::vector<ParameterSpec> specs_;
};

// Parameters by name. Their gradients go to `grads`, which is laid out as their own.
struct ParameterView {
  const Parameters& parameters;
  float* grads;

  ParameterView(const Parameters& parameters, float* grads = nullptr)
      : parameters(parameters), grads(grads ? grads : parameters.grads.data()) {}
  // As [first dimension][the rest].
  Tensor operator[](const std::string& name) const;
};

// PyTorch's OneCycleLR at `progress` in [0, 1]: up from peak / 25 for 30% of the way, then down to nearly 0.
float one_cycle_rate(float peak, double progress);

}  // namespace ndprop
