#pragma once
// A network as users write it: an input shape, and a list of layers. docs/networks.md describes the text.
#include <optional>
#include <string>
#include <vector>

#include "kernels/layout/volume.hpp"

namespace ndprop {

enum class LayerKind { conv, maxpool, avgpool, linear, relu, dropout, groupnorm, flatten, residual };

struct LayerSpec {
  LayerKind kind = LayerKind::relu;
  std::string text{};  // for messages
  int count = 0;       // of filters, groups or outputs; a linear layer with 0 has as many as the task needs
  int size = 1, stride = 1, padding = 0;
  float share = 0;                 // that dropout drops
  std::vector<LayerSpec> inner{};  // of a residual block
  Volume in{}, out{};

  Sliding sliding(int columns) const { return {in, out, size, stride, padding, columns}; }
};

// What is done to the data before the first layer.
enum class Preparation {
  full,      // numbers are standardised; grey pictures get full contrast, and are made light on dark
  inverted,  // only the last of these, as in format 1
  raw,
};

struct Architecture {
  std::optional<Volume> input{};
  Preparation preparation = Preparation::inverted;
  bool transposed = false;  // images, as EMNIST's are
  std::string layers{};     // may name a built-in network; empty for the default one

  // Checks all that can be checked without the data. Errors give the cause alone.
  static Architecture parse(std::string_view text);
  std::string text() const;
  bool operator==(const Architecture&) const = default;
};

// With built-in names written out for this input.
std::string spelled_out(const std::string& layers, Volume input);

// The layers with their shapes. Throws at the first that does not fit. With `outputs` of 0, any end will do.
std::vector<LayerSpec> lay_out(const std::string& layers, Volume input, int outputs);

// As in 3x64x64.
std::string volume_text(Volume volume);

}  // namespace ndprop
