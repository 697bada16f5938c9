#include "engine/neural/network.hpp"

#include <span>

namespace ndprop {
namespace {

void declare_layers(std::vector<ParameterSpec>& specs, const std::vector<LayerSpec>& layers,
                    const std::string& prefix) {
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const LayerSpec& layer = layers[i];
    const std::string name = concat(prefix, '.', i);
    if (layer.kind == LayerKind::conv)
      Layer::declare(specs, name, {layer.count, layer.in.channels, layer.size, layer.size});
    if (layer.kind == LayerKind::linear) Layer::declare(specs, name, {layer.count, layer.in.size()});
    if (layer.kind == LayerKind::groupnorm) Layer::declare_scaling(specs, name, layer.in.channels);
    declare_layers(specs, layer.inner, name);
  }
}

// Whether the layers start as a stage of LeNet does. Its fused kernel keeps a tile of whole images in the
// cache, so it suits only small ones.
bool starts_with_conv_pool(std::span<const LayerSpec> layers) {
  constexpr int kMostSide = 32, kMostChannels = 6, kMostFilters = 32;
  if (layers.size() < 3) return false;
  const LayerSpec &conv = layers[0], &pool = layers[1];
  return conv.kind == LayerKind::conv && conv.size == kWindow && conv.stride == 1 && conv.padding == 0 &&
         conv.in.height == conv.in.width && conv.in.width % 2 == 0 && conv.in.width <= kMostSide &&
         conv.in.channels <= kMostChannels && conv.count <= kMostFilters && pool.kind == LayerKind::maxpool &&
         pool.size == 2 && pool.stride == 2 && pool.padding == 0 && layers[2].kind == LayerKind::relu;
}

}  // namespace

std::vector<LayerSpec> NetworkSpec::laid_out() const try {
  if (features > 0 && input().size() != features)
    fail("its input is ", volume_text(input()), ", but the table gives it ", features, " numbers");
  if (features == 0 && input().channels != 1 && input().channels != 3)
    fail("its input is ", volume_text(input()), ", but an image has 1 or 3 channels");
  return lay_out(layers(), input(), slots * static_cast<int>(classes.size()));
} catch (const Error& error) {
  fail("network ", name, ": ", error.what());
}

std::string NetworkSpec::text() const {
  Architecture whole = design;
  whole.input = input();
  whole.layers = layers();
  return whole.text();
}

Tensor gather_input(Tape& tape, const Slots& slots, const InputData& data) {
  const Tensor out = tape.constant(data.features > 0 ? data.features : data.shape.size(), slots.columns());
  const Images images{slots, data.pixels, data.shift, data.key, out.data, data.shape};
  if (data.features > 0)
    tape.run(Features{slots, data.numbers, data.features, out.data});
  else if (data.warp > 0)
    tape.run(WarpedImages{images, static_cast<float>(data.warp) / 100});
  else
    tape.run(images);
  return out;
}

void Network::declare(std::vector<ParameterSpec>& specs, const NetworkSpec& spec) {
  declare_layers(specs, spec.laid_out(), spec.name);
}

Network::Network(const ParameterView& parameters, const NetworkSpec& spec)
    : steps_(steps_for(spec.laid_out(), parameters, spec.name)), slots_(spec.slots) {}

std::vector<Network::Step> Network::steps_for(const std::vector<LayerSpec>& layers,
                                              const ParameterView& parameters, const std::string& prefix) {
  std::vector<Step> steps;
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const std::string name = concat(prefix, '.', i);
    Step& step =
        steps.emplace_back(Step{.layer = layers[i], .inner = steps_for(layers[i].inner, parameters, name)});
    const LayerKind kind = step.layer.kind;
    const bool has_weights =
        kind == LayerKind::conv || kind == LayerKind::linear || kind == LayerKind::groupnorm;
    if (has_weights) step.weights = Layer::named(parameters, name);
    step.pools = starts_with_conv_pool(std::span(layers).subspan(i));
    if (step.pools) ++i;
    step.relu = has_weights && i + 1 < layers.size() && layers[i + 1].kind == LayerKind::relu;
    if (step.relu) ++i;
  }
  return steps;
}

Tensor Network::run_step(const Step& step, Tape& tape, const Tensor& in, const Slots& slots,
                         std::uint32_t key) {
  const LayerSpec& layer = step.layer;
  if (Size{std::max(layer.in.size(), layer.out.size())} * in.columns > INT32_MAX)
    fail("the layer ", layer.text, " is too large for ", in.columns,
         " inputs at once; use a smaller --batch");
  switch (layer.kind) {
    case LayerKind::conv:
      return step.pools ? conv_pool(tape, in, layer.in.width, step.weights)
                        : convolve(tape, in, layer.sliding(in.columns), step.weights, step.relu);
    case LayerKind::maxpool:
    case LayerKind::avgpool:
      return pool(tape, in, layer.sliding(in.columns), layer.kind == LayerKind::maxpool);
    case LayerKind::linear:
      return linear(tape, in, step.weights, step.relu);
    case LayerKind::relu:
      return rectify(tape, in);
    case LayerKind::dropout:
      return tape.recording() ? dropout(tape, in, slots, layer.share, key) : in;
    case LayerKind::groupnorm:
      return group_norm(tape, in, layer.in, layer.count, step.weights, step.relu);
    case LayerKind::residual:
      return add_tensors(tape, in, run_steps(step.inner, tape, in, slots, key));
    case LayerKind::flatten:
      break;
  }
  return in;
}

Tensor Network::run_steps(const std::vector<Step>& steps, Tape& tape, Tensor values, const Slots& slots,
                          std::uint32_t key) {
  for (std::uint32_t i = 0; i < steps.size(); ++i)
    values = run_step(steps[i], tape, values, slots, subkey(key, i));
  return values;
}

Tensor Network::logits(Tape& tape, const Tensor& input, const Slots& slots, std::uint32_t key) const {
  return run_steps(steps_, tape, input, slots, key);
}

Tensor Network::operator()(Tape& tape, const Slots& slots, const InputData& data, bool centres) const {
  // The key's own children move the images.
  const Tensor values = logits(tape, gather_input(tape, slots, data), slots, ~data.key);
  if (centres) {
    tape.run(Centre{values.rows, values.columns, values.data});
    tape.record(Centre{values.rows, values.columns, values.grad});
  }
  return softmax(tape, slots_ > 1 ? slots_to_columns(tape, values, slots_) : values);
}

}  // namespace ndprop
