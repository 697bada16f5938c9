#include "autodiff/layers.hpp"

namespace ndprop {

void Layer::declare(std::vector<ParameterSpec>& specs, const std::string& name,
                    const std::vector<Size>& shape) {
  ParameterSpec weight{name + ".weight", shape, 0};
  weight.fan_in = static_cast<int>(weight.size() / shape[0]);
  specs.push_back(weight);
  specs.push_back({name + ".bias", {shape[0]}, weight.fan_in});
}

void Layer::declare_scaling(std::vector<ParameterSpec>& specs, const std::string& name, Size channels) {
  specs.push_back({.name = name + ".weight", .shape = {channels}, .fan_in = 1, .constant = 1});
  specs.push_back({.name = name + ".bias", .shape = {channels}, .fan_in = 1, .constant = 0});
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
  const Linear op{in.rows, out.rows, in.columns, in.data, layer.weight.data, layer.bias.data, relu, out.data};
  tape.run(op);
  tape.record(LinearGrad{op, out.grad, in.grad, layer.weight.grad, layer.bias.grad});
  return out;
}

Tensor convolve(Tape& tape, const Tensor& in, const Sliding& window, const Layer& layer, bool relu) {
  expect_shape(in, window.in.size(), window.columns, "convolve: the input");
  expect_shape(layer.weight, window.out.channels, window.taps(), "convolve: the weight");
  expect_shape(layer.bias, window.out.channels, 1, "convolve: the bias");
  const Tensor out = tape.variable(window.out.size(), in.columns);
  tape.run(Conv{window, in.data, layer.weight.data, layer.bias.data, relu, out.data});
  if (in.grad) tape.record(ConvInputGrad{window, layer.weight.data, out.grad, in.grad});
  tape.record(ConvWeightGrad{window, in.data, out.grad, layer.weight.grad, layer.bias.grad});
  if (relu) tape.record(ReluGrad{static_cast<int>(out.size()), out.data, out.grad});
  return out;
}

Tensor pool(Tape& tape, const Tensor& in, const Sliding& window, bool takes_max) {
  expect_shape(in, window.in.size(), window.columns, "pool: the input");
  const Tensor out = tape.variable(window.out.size(), in.columns);
  const Pool op{window, takes_max, in.data, out.data,
                takes_max && tape.recording() ? tape.temporary<float>(out.size()) : nullptr};
  tape.run(op);
  if (in.grad) tape.record(PoolGrad{op, out.grad, in.grad});
  return out;
}

Tensor group_norm(Tape& tape, const Tensor& in, Volume shape, int groups, const Layer& layer, bool relu) {
  expect_shape(in, shape.size(), kAnyExtent, "group_norm: the input");
  expect_shape(layer.weight, shape.channels, 1, "group_norm: the weight");
  expect_shape(layer.bias, shape.channels, 1, "group_norm: the bias");
  const auto rows = [&](int count) { return tape.constant(count, in.columns).data; };
  const Tensor out = tape.variable(in.rows, in.columns);
  const GroupNorm op{shape,           groups, in.columns, in.data,      layer.weight.data,
                     layer.bias.data, relu,   out.data,   rows(groups), rows(groups)};
  tape.run(op);
  float* terms = rows(2 * shape.channels);
  tape.record(SumColumns{shape.channels, in.columns, terms, layer.weight.grad, layer.bias.grad});
  tape.record(GroupNormGrad{op, out.grad, in.grad, terms, terms + Size{shape.channels} * in.columns});
  return out;
}

Tensor rectify(Tape& tape, const Tensor& in) {
  const int count = static_cast<int>(in.size());
  const Tensor out = tape.variable(in.rows, in.columns);
  tape.run(Relu{count, in.data, out.data});
  if (!in.grad) return out;
  tape.record(Mix{count, in.grad, out.grad, 1, 1, 0, in.grad});
  tape.record(ReluGrad{count, out.data, out.grad});
  return out;
}

Tensor dropout(Tape& tape, const Tensor& in, const Slots& slots, float share, std::uint32_t key) {
  expect_shape(in, kAnyExtent, slots.columns(), "dropout: the input");
  const Tensor out = tape.zeroed(tape.variable(in.rows, in.columns));
  tape.run(Dropout{slots, in.rows, share, key, in.data, out.data});
  if (in.grad) tape.record(Dropout{slots, in.rows, share, key, out.grad, in.grad});
  return out;
}

Tensor add_tensors(Tape& tape, const Tensor& a, const Tensor& b) {
  expect_shape(b, a.rows, a.columns, "add_tensors: the second term");
  const int count = static_cast<int>(a.size());
  const Tensor out = tape.variable(a.rows, a.columns);
  tape.run(Mix{count, a.data, b.data, 1, 1, 0, out.data});
  for (float* grad : {a.grad, b.grad})
    if (grad) tape.record(Mix{count, grad, out.grad, 1, 1, 0, grad});
  return out;
}

Tensor slots_to_columns(Tape& tape, const Tensor& in, int slots) {
  const int classes = in.rows / slots;
  expect_shape(in, Size{slots} * classes, kAnyExtent, "slots_to_columns: the input");
  const Tensor out = tape.zeroed(tape.variable(classes, slots * in.columns));
  tape.run(Regroup{slots, classes, in.columns, in.data, out.data});
  if (in.grad) tape.record(Regroup{classes, slots, in.columns, out.grad, in.grad});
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
