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
  if (side <= kWindow || side % 2 != 0)
    throw Error(concat("conv_pool: the side must be even and at least 6, not ", side), Error::Kind::internal);
  const int channels = layer.weight.columns / kTaps;
  expect_shape(layer.weight, kAnyExtent, channels * kTaps, "conv_pool: the weight");
  expect_shape(layer.bias, layer.weight.rows, 1, "conv_pool: the bias");
  expect_shape(in, channels * side * side, kAnyExtent, "conv_pool: the input");
  ConvPool op{.columns = in.columns,
              .channels = channels,
              .filters = layer.weight.rows,
              .side = side,
              .in = in.data,
              .weight = layer.weight.data,
              .bias = layer.bias.data,
              .out = nullptr,
              .winner = nullptr};
  const Tensor out = tape.variable(op.filters * op.pooled() * op.pooled(), in.columns);
  op.out = out.data;
  if (tape.recording()) op.winner = tape.temporary<float>(out.size());
  tape.run(op);
  tape.record(ConvPoolGrad{op, out.grad, in.grad, layer.weight.grad, layer.bias.grad});
  return out;
}

Tensor linear(Tape& tape, const Tensor& in, const Layer& layer, bool relu) {
  expect_shape(in, layer.weight.columns, kAnyExtent, "linear: the input");
  expect_shape(layer.bias, layer.weight.rows, 1, "linear: the bias");
  const Tensor out = tape.variable(layer.weight.rows, in.columns);
  tape.run(
      Linear{in.rows, out.rows, in.columns, in.data, layer.weight.data, layer.bias.data, relu, out.data});
  if (in.grad)
    tape.record(LinearInputGrad{in.rows, out.rows, in.columns, layer.weight.data, out.grad, in.grad});
  tape.record(
      LinearWeightGrad{in.rows, out.rows, in.columns, in.data, out.grad, layer.weight.grad, layer.bias.grad});
  if (relu) tape.record(ReluGrad{static_cast<int>(out.size()), out.data, out.grad});
  return out;
}

Tensor softmax(Tape& tape, const Tensor& in) {
  if (in.rows == 0) throw Error("softmax: there is no class", Error::Kind::internal);
  const Tensor out = tape.variable(in.rows, in.columns);
  const Softmax op{in.rows, in.columns, in.data, out.data};
  tape.run(op);
  if (in.grad) tape.record(SoftmaxGrad{op, out.grad, in.grad});
  return out;
}

}  // namespace ndprop
