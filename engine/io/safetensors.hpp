#pragma once
// The safetensors format, in which models, policies and checkpoints are stored.
#include <map>
#include <string>
#include <vector>

#include "engine/limits.hpp"

namespace ndprop {

struct StoredTensor {
  std::vector<std::int64_t> shape;
  std::vector<float> values;
};

// Tensors of any plain type are read as 32-bit floats, and written so.
struct TensorFile {
  std::string name;  // for messages
  std::map<std::string, StoredTensor> tensors;
  std::map<std::string, std::string> metadata;

  static TensorFile parse(std::string_view bytes, const std::string& name, const Limits& limits = {});
  static TensorFile read(const std::string& path, const Limits& limits = {});
  // Adds a checksum of the tensors to the metadata; parse() verifies one that it finds.
  std::string serialize() const;
};

}  // namespace ndprop
