#pragma once
// Arrays of numbers from IDX files, and from NumPy's .npy and .npz.
#include <string>
#include <vector>

#include "engine/io/elements.hpp"
#include "engine/limits.hpp"

namespace ndprop {

struct Array {
  std::vector<std::int64_t> shape{};
  ElementType type{};
  std::string bytes{};  // the last index runs fastest

  std::size_t size() const { return bytes.size() / type.bytes; }
  double operator[](std::size_t i) const { return read_element(bytes.data() + i * type.bytes, type); }

  // The format is told by the content. An .npz needs a `key`, unless it holds one array.
  static Array parse(std::string content, const std::string& name, const Limits& limits = {},
                     const std::string& key = "");
  // PATH, or PATH.npz:KEY.
  static Array read(const std::string& path, const Limits& limits = {});
};

}  // namespace ndprop
