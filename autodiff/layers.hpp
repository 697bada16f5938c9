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
  // A factor of 1 and an offset of 0 for each channel.
  static void declare_scaling(std::vector<ParameterSpec>& specs, const std::string& name, Size channels);
};

Tensor conv_pool(Tape& tape, const Tensor& in, int side, const Layer& layer);
Tensor linear(Tape& tape, const Tensor& in, const Layer& layer, bool relu);
Tensor convolve(Tape& tape, const Tensor& in, const Sliding& window, const Layer& layer, bool relu);
Tensor pool(Tape& tape, const Tensor& in, const Sliding& window, bool takes_max);
Tensor group_norm(Tape& tape, const Tensor& in, Volume shape, int groups, const Layer& layer, bool relu);
Tensor rectify(Tape& tape, const Tensor& in);
Tensor dropout(Tape& tape, const Tensor& in, const Slots& slots, float share, std::uint32_t key);
Tensor add_tensors(Tape& tape, const Tensor& a, const Tensor& b);
// From [slot, class][example], as PyTorch has it, to [class][slot, example].
Tensor slots_to_columns(Tape& tape, const Tensor& in, int slots);
Tensor softmax(Tape& tape, const Tensor& in);

}  // namespace ndprop
