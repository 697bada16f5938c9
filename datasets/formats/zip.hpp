#pragma once
// As much of the ZIP format as NumPy's .npz files use: stored and deflated members, with ZIP64 sizes.
#include <string>
#include <vector>

#include "engine/limits.hpp"

namespace ndprop {

struct ZipMember {
  std::string name;
  std::uint64_t method, checksum, size, packed_size, offset;
};

// `name` is the archive's, for messages.
std::vector<ZipMember> list_zip(std::string_view archive, const std::string& name);
std::string unpack_zip(std::string_view archive, const ZipMember& member, const std::string& name,
                       const Limits& limits);

}  // namespace ndprop
