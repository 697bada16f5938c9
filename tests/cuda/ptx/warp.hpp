#pragma once
// Runs a warp from one barrier to the next.
//
// A branch that parts its lanes puts both ways on a stack, each to run until the place where they rejoin.
#include "tests/cuda/ptx/cost_model.hpp"
#include "tests/cuda/ptx/memory.hpp"
#include "tests/cuda/ptx/registers.hpp"

namespace ptx {

// What the warps of a block have in common.
struct Block {
  const Kernel& kernel;
  const std::vector<std::byte>& parameters;
  Region& shared;
  const Clock& clock;
};

class Warp {
 public:
  Warp(const Kernel& kernel, int number);

  void restart(Mask lanes);
  // Returns the barrier that it waits at, or null if all its lanes have exited.
  const Instruction* run(const Block& block);
  Mask alive() const { return alive_; }

  std::vector<Register> registers;
  WarpClock clock;

 private:
  struct Path {
    int next, rejoin;
    Mask lanes;
    int depth;  // of the splits that it is inside
  };
  void execute(const Block& block, const Instruction& instruction, Mask lanes);
  void split(const Block& block, const Instruction& branch, Mask taken);
  void exchange(const Instruction& instruction, Mask lanes);
  Traffic move_memory(const Block& block, const Instruction& instruction, Mask lanes);
  void move_values(const Instruction& instruction, Mask lanes, std::byte* memory);

  std::uint8_t number_;
  std::uint16_t warp_epoch_ = 0;
  Mask alive_ = 0;
  std::vector<Path> paths_;
};

}  // namespace ptx
