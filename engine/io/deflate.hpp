#pragma once
// Unpacks DEFLATE data. zlib can do all of it, and says what is wrong with a bad file. But libdeflate takes a
// third of the time, so where the system has that library, it is tried first.
#include <string>

#include "engine/limits.hpp"

namespace ndprop {

// A gzip file, or several joined end to end. `path` is for errors.
std::string unpack_gzip(std::string_view packed, const std::string& path, const Limits& limits);

// A bare stream, as in a ZIP archive. False unless it is sound and fills `bytes` exactly. Both are under 4
// GiB.
bool inflate_into(std::string_view packed, std::string& bytes);

}  // namespace ndprop
