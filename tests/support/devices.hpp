#pragma once
// The instruction sets that tests run on.
#include "kernels/cpu/device.hpp"

// The AVX-512 launchers' source, built for vectors of 16 with whatever instructions the machine has.
namespace ndprop::cpu::sixteen {
void launch_op(Workers& workers, const Op& op);
}

namespace ndprop::test {

inline std::vector<cpu::InstructionSet> testable_sets() {
  std::vector<cpu::InstructionSet> sets = cpu::instruction_sets();
  sets.push_back({"sixteen", cpu::sixteen::launch_op});
  return sets;
}

}  // namespace ndprop::test
