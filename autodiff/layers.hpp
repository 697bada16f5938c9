#pragma once
// Taped network layers. Tensors are [feature][column].
#include "autodiff/parameters.hpp"

namespace ndprop {

struct Layer {
  Tensor weight, bias;

  static Layer named(const ParameterView& parameters, const std::string& name) {
    return {parameters[name + ".weight"], parameters[name + ".bias"]};
  }
  static void declare(std::vector<ParameterSpec>& specs, const std::string& name,
                      const std::vector<Size>& shape);
};

Tensor conv_pool(Tape& tape, const Tensor& in, int side, const Layer& layer);
Tensor linear(Tape& tape, const Tensor& in, const Layer& layer, bool relu);
Tensor softmax(Tape& tape, const Tensor& in);

}  // namespace ndprop
