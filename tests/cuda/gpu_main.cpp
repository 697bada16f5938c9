// Runs device_test.cpp on the machine's GPU, or under the interpreter if that is preloaded. Only the lack of
// a GPU skips it: a module that does not open is a failure.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>

#include "kernels/open.hpp"

int main(int argc, char** argv) {
  constexpr int kSkipped = 77;
  if (ndprop::gpu_count() > 0) return doctest::Context(argc, argv).run();
  std::puts("skipped: there is no NVIDIA driver, or it finds no GPU");
  return kSkipped;
}
