#include <cstdlib>

#include "tests/fuzz/parsers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const parser = std::getenv("NDPROP_PARSER");
  ndprop::test::feed(parser ? parser : "text", {data, data + size});
  return 0;
}
