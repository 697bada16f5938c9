#pragma once
// Numbers as array files store them.
#include <cstddef>
#include <cstdint>

namespace ndprop {

struct ElementType {
  enum class Kind { natural, integer, real, brain_real };
  Kind kind = Kind::natural;
  std::size_t bytes = 1;  // 1, 2, 4 or 8; at least 2 for a real
  bool big_endian = false;
  bool is_truth = false;  // a byte that is 0 or 1
};

std::uint64_t read_bits(const char* from, std::size_t bytes, bool big_endian = false);
double read_element(const char* from, ElementType type);

}  // namespace ndprop
