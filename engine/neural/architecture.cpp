#include "engine/neural/architecture.hpp"

#include <algorithm>
#include <array>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// Kernels count a step's values in 32 bits, and pools hold a pixel's number in a float.
constexpr Size kMostValues = 1 << 22, kMostWeights = 1 << 26;
constexpr int kMostExtent = 1 << 15, kMostNesting = 8;
constexpr std::string_view kLayerSeparators = " \t\n,";

struct LayerSyntax {
  std::string_view name;
  LayerKind kind;
  std::size_t required;
  std::array<std::string_view, 4> arguments;
};
constexpr std::array<LayerSyntax, 9> kLayerSyntax{{
    {"conv", LayerKind::conv, 2, {"filters", "size", "stride", "padding"}},
    {"maxpool", LayerKind::maxpool, 1, {"size", "stride", "padding"}},
    {"avgpool", LayerKind::avgpool, 1, {"size", "stride", "padding"}},
    {"linear", LayerKind::linear, 0, {"outputs"}},
    {"relu", LayerKind::relu, 0, {}},
    {"dropout", LayerKind::dropout, 1, {"share"}},
    {"groupnorm", LayerKind::groupnorm, 1, {"groups"}},
    {"flatten", LayerKind::flatten, 0, {}},
    {"residual", LayerKind::residual, 0, {}},
}};

void set_argument(LayerSpec& layer, std::string_view name, const std::string& text) {
  if (name == "share") {
    layer.share = static_cast<float>(std::clamp(to_number(text).value_or(-1), -1.0, 1.0));
    if (layer.share < 0 || layer.share >= 1) fail("the share must be at least 0 and below 1, not ", text);
    return;
  }
  const int least = name == "padding" ? 0 : 1;
  const long long value = to_integer(text).value_or(-1);
  if (value < least || value > kMostExtent)
    fail(name, " must be a whole number from ", least, " to ", kMostExtent, ", not ", text);
  (name == "size"      ? layer.size
   : name == "stride"  ? layer.stride
   : name == "padding" ? layer.padding
                       : layer.count) = static_cast<int>(value);
}

// By position, or as name=value.
void read_arguments(LayerSpec& layer, const LayerSyntax& syntax, std::string_view text) {
  std::vector<std::string> given;
  for (const std::string& argument : split_outside_brackets(squeeze(text), ",")) {
    const std::size_t equals = argument.find('=');
    const std::string name(equals != std::string::npos              ? argument.substr(0, equals)
                           : given.size() < syntax.arguments.size() ? syntax.arguments.at(given.size())
                                                                    : "");
    if (name.empty() || std::ranges::count(syntax.arguments, name) == 0 ||
        std::ranges::count(given, name) > 0)
      fail("it does not take the argument ", argument);
    set_argument(layer, name, argument.substr(equals + 1));
    given.push_back(name);
  }
  for (std::size_t i = 0; i < syntax.required; ++i)
    if (std::ranges::count(given, syntax.arguments.at(i)) == 0) fail("it lacks its ", syntax.arguments.at(i));
  if (layer.kind == LayerKind::conv && layer.size % 2 == 0) fail("its size must be odd");
  if (layer.kind != LayerKind::maxpool && layer.kind != LayerKind::avgpool) return;
  if (std::ranges::count(given, "stride") == 0) layer.stride = layer.size;
  if (2 * layer.padding > layer.size) fail("its padding may be at most half its size");
}

std::vector<LayerSpec> parse_layers(std::string_view text, int depth = 0);

LayerSpec parse_layer(const std::string& text, int depth) {
  const std::size_t open = std::min(text.find('('), text.size());
  const auto* syntax =
      std::ranges::find(kLayerSyntax, std::string_view(text).substr(0, open), &LayerSyntax::name);
  if (syntax == kLayerSyntax.end())
    fail(
        "it is none of the layers conv, maxpool, avgpool, linear, relu, dropout, groupnorm, flatten and "
        "residual, "
        "nor of the networks lenet, mlp and cnn, nor a file");
  if (open < text.size() && !text.ends_with(')')) fail("its bracket does not close");
  const std::string inside = open < text.size() ? text.substr(open + 1, text.size() - open - 2) : "";
  LayerSpec layer{.kind = syntax->kind, .text = text};
  if (layer.kind != LayerKind::residual) {
    read_arguments(layer, *syntax, inside);
    return layer;
  }
  if (depth == kMostNesting) fail("blocks are nested too deeply");
  layer.inner = parse_layers(inside, depth + 1);
  if (layer.inner.empty()) fail("it holds no layer");
  return layer;
}

std::vector<LayerSpec> parse_layers(std::string_view text, int depth) {
  std::vector<LayerSpec> layers;
  for (const std::string& word : split_outside_brackets(text, kLayerSeparators)) try {
      layers.push_back(parse_layer(word, depth));
    } catch (const Error& error) {
      fail("layer ", layers.size(), ", ", word, ": ", error.what());
    }
  return layers;
}

Volume checked_volume(Size channels, Size height, Size width) {
  if (height * width > kMostValues || channels * height * width > kMostValues)
    fail(channels, 'x', height, 'x', width, " is more than ", kMostValues, " values");
  return {static_cast<int>(channels), static_cast<int>(height), static_cast<int>(width)};
}

Volume place_layers(std::vector<LayerSpec>& layers, Volume shape, int outputs);

Volume output_of(LayerSpec& layer, int outputs) {
  const Volume in = layer.in;
  const auto check_weights = [&](Size each) {
    if (each > kMostWeights / layer.count) fail("it would have more than ", kMostWeights, " weights");
  };
  switch (layer.kind) {
    case LayerKind::conv:
      check_weights(Size{in.channels} * layer.size * layer.size);
      [[fallthrough]];
    case LayerKind::maxpool:
    case LayerKind::avgpool: {
      if (std::min(in.height, in.width) + 2 * layer.padding < layer.size)
        fail("its window is larger than that");
      const auto stops = [&](int extent) {
        return (extent + 2 * layer.padding - layer.size) / layer.stride + 1;
      };
      return checked_volume(layer.kind == LayerKind::conv ? layer.count : in.channels, stops(in.height),
                            stops(in.width));
    }
    case LayerKind::linear:
      if (layer.count == 0) layer.count = std::max(outputs, 1);
      check_weights(in.size());
      return {.channels = layer.count};
    case LayerKind::flatten:
      return {.channels = in.size()};
    case LayerKind::groupnorm:
      if (in.channels % layer.count != 0) fail("its groups must divide the channels");
      return in;
    case LayerKind::residual:
      if (const Volume out = place_layers(layer.inner, in, outputs); out != in)
        fail("it must give the same shape, but gives ", volume_text(out));
      return in;
    default:
      return in;
  }
}

Volume place_layers(std::vector<LayerSpec>& layers, Volume shape, int outputs) {
  for (LayerSpec& layer : layers) try {
      layer.in = shape;
      shape = layer.out = output_of(layer, outputs);
    } catch (const Error& error) {
      fail("layer ", &layer - layers.data(), ", ", layer.text, ", gets ", volume_text(layer.in), ": ",
           error.what());
    }
  return shape;
}

// Strided stages bring a large picture down to about MNIST's size first.
std::string cnn_for(Volume input) {
  constexpr int kLargestSide = 40;
  std::string stages;
  for (int side = std::min(input.height, input.width); side > kLargestSide; side = (side + 1) / 2)
    stages += "conv(16,3,stride=2,padding=1) relu ";
  return concat(stages, stages.empty() ? "conv(32,5)" : "conv(32,3)",
                " maxpool(2) relu conv(64,3) groupnorm(8) relu conv(64,3) maxpool(2) groupnorm(8) relu "
                "flatten linear(128) groupnorm(1) relu dropout(0.25) linear");
}

Volume parse_volume(std::string word) {
  constexpr std::string_view kTimes = "×";
  for (std::size_t at = word.find(kTimes); at != std::string::npos; at = word.find(kTimes))
    word.replace(at, kTimes.size(), "x");
  std::vector<Size> extents;
  for (const std::string& extent : split_outside_brackets(word, "x"))
    extents.push_back(to_integer(extent).value_or(0));
  if (extents.size() == 1) extents.resize(3, 1);
  if (extents.size() != 3 || std::ranges::min(extents) < 1 || std::ranges::max(extents) > kMostValues)
    fail("the input's shape must be CHANNELSxHEIGHTxWIDTH, as in 3x64x64, not ", word);
  return checked_volume(extents[0], extents[1], extents[2]);
}

std::string on_one_line(std::string_view text) {
  std::string line;
  bool in_comment = false;
  for (const char c : text) {
    in_comment = c == '#' || (in_comment && c != '\n');
    line += in_comment || c == '\n' ? ' ' : c;
  }
  return line;
}

}  // namespace

std::string volume_text(Volume volume) {
  return volume.area() == 1 ? concat(volume.channels)
                            : concat(volume.channels, 'x', volume.height, 'x', volume.width);
}

std::string spelled_out(const std::string& layers, Volume input) {
  if (layers == "lenet")
    return "conv(6,5) maxpool(2) relu conv(16,5) maxpool(2) relu flatten linear(120) relu linear(84) relu "
           "linear";
  if (layers == "mlp") return "linear(64) relu linear(64) relu linear";
  return layers == "cnn" ? cnn_for(input) : layers;
}

std::vector<LayerSpec> lay_out(const std::string& layers, Volume input, int outputs) {
  std::vector<LayerSpec> placed = parse_layers(spelled_out(layers, input));
  const Volume last = place_layers(placed, input, outputs);
  if (outputs > 0 && last.size() != outputs)
    fail("the last layer gives ", volume_text(last), ", but ", outputs,
         " outputs are needed; end with a plain linear");
  return placed;
}

Architecture Architecture::parse(std::string_view text) {
  Architecture design{.preparation = Preparation::full};
  for (const std::string& word : split_outside_brackets(on_one_line(text), kLayerSeparators)) {
    const bool leads = design.layers.empty();
    if (leads && !design.input && word[0] >= '0' && word[0] <= '9')
      design.input = parse_volume(word);
    else if (leads && word == "transposed")
      design.transposed = true;
    else if (leads && (word == "raw" || word == "inverted"))
      design.preparation = word == "raw" ? Preparation::raw : Preparation::inverted;
    else
      design.layers += (leads ? "" : " ") + word;
  }
  if (design.input)
    lay_out(design.layers, *design.input, 0);
  else
    parse_layers(spelled_out(design.layers, {}));
  return design;
}

std::string Architecture::text() const {
  return concat(input ? volume_text(*input) + ' ' : "", transposed ? "transposed " : "",
                preparation == Preparation::raw        ? "raw "
                : preparation == Preparation::inverted ? "inverted "
                                                       : "",
                layers);
}

}  // namespace ndprop
