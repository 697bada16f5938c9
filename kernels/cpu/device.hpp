#pragma once
// The CPU back end, and its choice of instruction set.
#include "kernels/cpu/launcher.hpp"
#include "kernels/device.hpp"

namespace ndprop::cpu {

struct InstructionSet {
  const char* name;
  Launcher launch;
  bool has_tiles = false;  // Intel's AMX
};

// Those that this processor can run, fastest last; none after the one that NDPROP_INSTRUCTIONS names.
std::vector<InstructionSet> instruction_sets();

// 0 threads: all that the process may use.
std::unique_ptr<Device> open(int threads, const InstructionSet& set = instruction_sets().back());

}  // namespace ndprop::cpu
