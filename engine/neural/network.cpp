#include "engine/neural/network.hpp"

namespace ndprop {
namespace {

struct LayerShape {
  int index;  // in a PyTorch Sequential
  std::vector<Size> shape;
};

std::vector<LayerShape> layer_shapes(const NetworkSpec& spec) {
  const auto classes = static_cast<Size>(spec.classes.size());
  constexpr Size kPerceptronWidth = 64;
  if (spec.features > 0)
    return {{.index = 0, .shape = {kPerceptronWidth, spec.features}},
            {.index = 2, .shape = {kPerceptronWidth, kPerceptronWidth}},
            {.index = 4, .shape = {classes, kPerceptronWidth}}};
  // LeNet
  return {{.index = 0, .shape = {6, 1, kWindow, kWindow}},
          {.index = 3, .shape = {16, 6, kWindow, kWindow}},
          {.index = 7, .shape = {120, 256}},
          {.index = 9, .shape = {84, 120}},
          {.index = 11, .shape = {classes, 84}}};
}

}  // namespace

Tensor gather_input(Tape& tape, const Slots& slots, const InputData& data) {
  const Tensor out = tape.constant(data.features > 0 ? data.features : kImagePixels, slots.columns());
  if (data.features > 0)
    tape.run(Features{slots, data.numbers, data.features, out.data});
  else
    tape.run(Images{slots, data.pixels, data.shift, data.key, out.data});
  return out;
}

void Network::declare(std::vector<ParameterSpec>& specs, const NetworkSpec& spec) {
  for (const LayerShape& layer : layer_shapes(spec))
    Layer::declare(specs, concat(spec.name, '.', layer.index), layer.shape);
}

Network::Network(const ParameterView& parameters, const NetworkSpec& spec) {
  for (const LayerShape& layer : layer_shapes(spec))
    (layer.shape.size() > 2 ? convolutions_ : dense_)
        .push_back(Layer::named(parameters, concat(spec.name, '.', layer.index)));
}

Tensor Network::operator()(Tape& tape, Tensor input) const {
  int side = kImageSide;
  for (const Layer& layer : convolutions_) {
    input = conv_pool(tape, input, side, layer);
    side = (side - kWindow + 1) / 2;
  }
  for (const Layer& layer : dense_) input = linear(tape, input, layer, &layer != &dense_.back());
  return softmax(tape, input);
}

}  // namespace ndprop
