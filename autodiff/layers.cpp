#include "autodiff/layers.hpp"

namespace ndprop {

void Layer::declare(std::vector<ParameterSpec>& specs, const std::string& name,
                    const std::vector<Size>& shape) {
  ParameterSpec weight{name + ".weight", shape, 0};
  weight.fan_in = static_cast<int>(weight.size() / shape[0]);
  specs.push_back(weight);
  specs.push_back({name + ".bias", {shape[0]}, weight.fan_in});
}

Tensor conv_pool(Tape& tape, const Tensor& in, int side, const Layer& layer) {
  ConvPool op{in.lanes,          in.rows / (side * side), layer.weight.rows, side,   in.data,
              layer.weight.data, layer.bias.data,         nullptr,           nullptr};
  const Tensor out = tape.variable(op.filters * op.pooled() * op.pooled(), in.lanes);
  op.out = out.data;
  if (tape.recording()) op.winner = tape.temporary<float>(out.size());
  tape.run(op);
  tape.record(ConvPoolGrad{op, out.grad, in.grad, layer.weight.grad, layer.bias.grad});
  return out;
}

Tensor linear(Tape& tape, const Tensor& in, const Layer& layer, bool relu) {
  const Tensor out = tape.variable(layer.weight.rows, in.lanes);
  tape.run(Linear{in.rows, out.rows, in.lanes, in.data, layer.weight.data, layer.bias.data, relu, out.data});
  if (in.grad)
    tape.record(LinearInputGrad{in.rows, out.rows, in.lanes, layer.weight.data, out.grad, in.grad});
  tape.record(
      LinearWeightGrad{in.rows, out.rows, in.lanes, in.data, out.grad, layer.weight.grad, layer.bias.grad});
  if (relu) tape.record(ReluGrad{static_cast<int>(out.size()), out.data, out.grad});
  return out;
}

Tensor softmax(Tape& tape, const Tensor& in) {
  const Tensor out = tape.variable(in.rows, in.lanes);
  const Softmax op{in.rows, in.lanes, in.data, out.data};
  tape.run(op);
  if (in.grad) tape.record(SoftmaxGrad{op, out.grad, in.grad});
  return out;
}

}  // namespace ndprop
