#pragma once
// The networks that read images or numbers into class probabilities. They know nothing of logic.
#include "autodiff/layers.hpp"

namespace ndprop {

struct NetworkSpec {
  std::string name;
  int features = 0;  // 0: LeNet on 28×28 images; else a perceptron on this many numbers
  std::vector<std::string> classes;

  bool operator==(const NetworkSpec&) const = default;
};

// A data set on the device: `features` numbers an item, or images if that is 0.
struct InputData {
  const std::uint8_t* pixels;
  const float* numbers;
  int features;
  int shift = 0;
  std::uint32_t key = 0;
};

Tensor gather_input(Tape& tape, const Slots& slots, const InputData& data);

// Parameters are named NAME.INDEX.weight and .bias, by the layer's index in a PyTorch Sequential.
class Network {
 public:
  Network(const ParameterView& parameters, const NetworkSpec& spec);
  static void declare(std::vector<ParameterSpec>& specs, const NetworkSpec& spec);

  // The probabilities [class][column].
  Tensor operator()(Tape& tape, Tensor input) const;

 private:
  std::vector<Layer> convolutions_, dense_;
};

}  // namespace ndprop
