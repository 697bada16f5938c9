#include "tests/cuda/ptx/grid.hpp"

#include <algorithm>
#include <span>

namespace ptx {

void LoadedKernel::start_block(const Launch& launch, dim3 index) {
  const dim3 size = launch.block, grid = launch.grid;
  const unsigned threads = size.x * size.y * size.z;
  for (unsigned thread = 0; thread < threads; ++thread) {
    Warp& warp = warps_[thread / kLanes];
    const unsigned lane = thread % kLanes;
    const std::array<unsigned, kSpecialRegisters.size()> values{thread % size.x,
                                                                thread / size.x % size.y,
                                                                thread / size.x / size.y,
                                                                size.x,
                                                                size.y,
                                                                size.z,
                                                                index.x,
                                                                index.y,
                                                                index.z,
                                                                grid.x,
                                                                grid.y,
                                                                grid.z,
                                                                lane};
    for (std::size_t i = 0; i < values.size(); ++i) warp.registers[i].low[lane] = values[i];
    if (lane == 0) warp.restart(threads - thread >= kLanes ? kAllLanes : (Mask{1} << (threads - thread)) - 1);
  }
}

int LoadedKernel::run_block(const Block& block, int warp_count, Clock& clock) {
  const std::span warps(warps_.data(), warp_count);
  while (true) {
    const Instruction* barrier = nullptr;
    int slowest = 0;
    for (Warp& warp : warps) {
      const Instruction* own = warp.run(block);
      if (own && barrier && own != barrier)
        throw Fault(kernel.name + ": its warps wait at different barriers");
      if (own) barrier = own;
      slowest = std::max(slowest, warp.clock.cycles());
    }
    if (!barrier) return slowest;
    ++clock.now;
    for (Warp& warp : warps)
      if (warp.alive() != 0) warp.clock.leave_barrier(slowest);
    if (barrier->opcode != Opcode::barrier_any) continue;
    const bool any = std::ranges::any_of(warps, [&](const Warp& warp) {
      return (warp.registers[barrier->operands[2]].true_lanes() & warp.alive()) != 0;
    });
    for (Warp& warp : warps) warp.registers[barrier->operands[0]].low.fill(any ? 1 : 0);
  }
}

void LoadedKernel::run(const Launch& launch) {
  static Clock clock;
  const int warp_count =
      static_cast<int>(launch.block.x * launch.block.y * launch.block.z + kLanes - 1) / kLanes;
  while (std::ssize(warps_) < warp_count) warps_.emplace_back(kernel, static_cast<int>(warps_.size()));
  for (Warp& warp : warps_) warp.clock.instructions = warp.clock.requests = 0;
  Region shared(kernel.static_shared_bytes + launch.dynamic_shared_bytes);
  const dim3 grid = launch.grid;
  const unsigned blocks = grid.x * grid.y * grid.z;
  LaunchLoad load{.blocks = 1.0 * blocks,
                  .warps_in_block = 1.0 * warp_count,
                  .shared_bytes = static_cast<double>(shared.bytes.size()),
                  .machine_registers = kernel.machine_registers};
  clock.launch_start = ++clock.now;
  for (unsigned i = 0; i < blocks; ++i) {
    clock.block_start = ++clock.now;
    std::ranges::fill(shared.bytes, std::byte{0xff});
    start_block(launch, {i % grid.x, i / grid.x % grid.y, i / grid.x / grid.y});
    load.slowest_cycles = std::max<double>(
        load.slowest_cycles, run_block({kernel, launch.parameters, shared, clock}, warp_count, clock));
  }
  for (const Warp& warp : warps_) {
    load.instructions += warp.clock.instructions;
    load.requests += warp.clock.requests;
  }
  KernelRecord& record = record_launch(kernel.name, kernel_microseconds(load));
  record.most_blocks = std::max(record.most_blocks, static_cast<int>(blocks));
  record.machine_registers = kernel.machine_registers;
  record.instructions += load.instructions;
}

}  // namespace ptx
