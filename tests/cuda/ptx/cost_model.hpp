#pragma once
// A rough model of an A100's time: good to a factor of two, and no measurement.
//
// Within a run of instructions without a branch, each starts when its operands are ready, so independent
// loads overlap; a run takes at least two cycles an instruction. A launch takes the most of three bounds: its
// slowest warp, times the waves of blocks; its instructions; and its memory requests.
#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {

inline constexpr double kLaunchMicroseconds = 2;

// What a load or a store asked of memory.
struct Traffic {
  int lines = 0;         // of 128 bytes, in global memory
  bool is_cold = false;  // the block had not read one of its sectors
};

// One warp's time, in cycles.
class WarpClock {
 public:
  void restart(int registers);
  void count(const Instruction& instruction, const Traffic& traffic);
  int cycles() const;
  void leave_barrier(int slowest_cycles);

  double instructions = 0, requests = 0;  // of all blocks so far

 private:
  std::vector<int> ready_;  // by register
  int time_ = 0, run_start_ = 0, run_length_ = 0;
  int global_store_ = 0, shared_store_ = 0;  // a load cannot pass a store to its space
};

struct LaunchLoad {
  double blocks, warps_in_block, shared_bytes;
  int machine_registers;
  double slowest_cycles = 0, instructions = 0, requests = 0;
};

double kernel_microseconds(const LaunchLoad& load);
inline double memset_microseconds(std::size_t bytes) {
  return kLaunchMicroseconds + static_cast<double>(bytes) / 2e6;
}
// For a call of cuBLAS or cuSPARSE.
inline double product_microseconds(std::int64_t depth) { return depth > 1000 ? 12 : 7; }

struct KernelRecord {
  int launches = 0, most_blocks = 0, machine_registers = 0;
  double microseconds = 0, instructions = 0;
};

// By kernel: what has run since it was last cleared.
std::map<std::string, KernelRecord>& records();
KernelRecord& record_launch(const std::string& name, double microseconds);

}  // namespace ptx
