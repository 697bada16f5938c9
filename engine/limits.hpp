#pragma once
// Bounds on what input may cost.
#include <cstdint>
#include <string>

#include "kernels/error.hpp"

namespace ndprop {

// What input may ask for. Each is checked before the memory for it is taken.
struct Limits {
  std::int64_t atoms = 100'000'000;
  std::int64_t rules = 100'000'000;
  std::int64_t nesting = 1000;              // of brackets in a program
  std::int64_t file_bytes = 2'000'000'000;  // of a file once unpacked, or of gringo's output
  std::int64_t pixels = 100'000'000;        // of one image
  std::int64_t tensor_size = 100'000'000;   // numbers in one stored tensor
  std::int64_t ground_seconds = 600;
  std::int64_t ground_megabytes = 8192;
};

template <class... Place>
void check_limit(std::int64_t wanted, std::int64_t limit, const char* what, const char* flag,
                 const Place&... place) {
  if (wanted > limit)
    fail(place..., ": ", wanted, ' ', what, " is over the limit of ", limit, " (raise it with ", flag, ')');
}

inline void check_file_bytes(std::uint64_t bytes, const Limits& limits, const std::string& path) {
  check_limit(static_cast<std::int64_t>(bytes), limits.file_bytes, "bytes", "--max-file-bytes", path);
}

}  // namespace ndprop
