#include "engine/io/elements.hpp"

#include <bit>
#include <cmath>

namespace ndprop {
namespace {

// IEEE 754's binary16: a sign, five bits of exponent and ten of fraction.
double half_to_double(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31), fraction = static_cast<int>(bits & 1023);
  const double size = exponent == 0    ? std::ldexp(fraction, -24)
                      : exponent == 31 ? (fraction == 0 ? HUGE_VAL : NAN)
                                       : std::ldexp(1024 + fraction, exponent - 25);
  return (bits >> 15) != 0 ? -size : size;
}

}  // namespace

std::uint64_t read_bits(const char* from, std::size_t bytes, bool big_endian) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < bytes; ++i)
    bits = bits << 8 | static_cast<unsigned char>(from[big_endian ? i : bytes - 1 - i]);
  return bits;
}

double read_element(const char* from, ElementType type) {
  using Kind = ElementType::Kind;
  const std::uint64_t bits = read_bits(from, type.bytes, type.big_endian);
  const std::size_t spare = (64 - 8 * type.bytes) % 64;
  if (type.kind == Kind::natural) return static_cast<double>(bits);
  if (type.kind == Kind::integer)
    return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  if (type.kind == Kind::brain_real) return std::bit_cast<float>(static_cast<std::uint32_t>(bits << 16));
  if (type.bytes == 2) return half_to_double(bits);
  return type.bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                         : std::bit_cast<double>(bits);
}

}  // namespace ndprop
