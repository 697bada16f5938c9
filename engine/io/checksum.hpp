#pragma once
#include <zlib.h>

#include <algorithm>
#include <string_view>

namespace ndprop {

// CRC-32, going on from `sum`. A wheel may not count on zlib's crc32_z, which takes any length.
inline uLong checksum_of(std::string_view bytes, uLong sum = 0) {
  constexpr std::size_t kMostAtOnce = 1 << 30;
  for (std::size_t at = 0; at < bytes.size(); at += kMostAtOnce)
    sum = crc32(sum, reinterpret_cast<const Bytef*>(&bytes[at]),
                static_cast<uInt>(std::min(kMostAtOnce, bytes.size() - at)));
  return sum;
}

}  // namespace ndprop
