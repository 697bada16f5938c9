// Runs device_test.cpp on a real GPU, or tells CTest that it was skipped.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>

#include "kernels/open.hpp"

namespace ndprop::test {
std::unique_ptr<Device> open_tested_device(const CudaSettings& settings) { return open_cuda(settings); }
}  // namespace ndprop::test

int main(int argc, char** argv) {
  try {
    ndprop::open_cuda();
  } catch (const ndprop::Error& error) {
    std::printf("skipped: %s\n", error.what());
    return 77;
  }
  return doctest::Context(argc, argv).run();
}
