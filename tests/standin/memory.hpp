#pragma once
// The stand-in's device memory.
#include <cuda_runtime.h>

namespace standin {

// Device memory can be touched only while one of these lives.
class Unlocked {
 public:
  Unlocked();
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked();

  // Whether the margins round every allocation are as they were.
  static bool margins_intact();
};

}  // namespace standin
