#pragma once
#include "kernels/cpu/launcher.hpp"
#include "kernels/device.hpp"

namespace ndprop::cpu {

struct InstructionSet {
  const char* name;
  Launcher launch;
};

// Those that this processor can run, fastest last.
std::vector<InstructionSet> instruction_sets();

int hardware_threads();

// 0 threads: all that the process may use.
std::unique_ptr<Device> open(int threads, const InstructionSet& set = instruction_sets().back());

}  // namespace ndprop::cpu
