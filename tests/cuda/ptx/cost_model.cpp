#include "tests/cuda/ptx/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace ptx {
namespace {

constexpr int kCachedLatency = 30, kColdLatency = 250, kBranchCycles = 10, kBarrierCycles = 30,
              kCyclesAnInstruction = 2;

struct Price {
  int instructions, latency;
};

Price price_of(const Instruction& instruction, const Traffic& traffic) {
  const bool is_float = instruction.type.kind == 'f';
  switch (instruction.opcode) {
    case Opcode::move:
    case Opcode::pack:
    case Opcode::unpack:
      return {0, 0};
    case Opcode::convert:
      return is_float || instruction.source_type.kind == 'f' ? Price{1, 4} : Price{0, 0};
    case Opcode::divide:
    case Opcode::remainder:
      return is_float ? Price{8, 40} : Price{20, 100};
    case Opcode::reciprocal:
    case Opcode::square_root:
    case Opcode::power_of_two:
      return {6, 40};
    case Opcode::shuffle_xor:
    case Opcode::shuffle_down:
    case Opcode::vote_any:
      return {1, 25};
    case Opcode::load:
    case Opcode::store:
      return instruction.space == Space::parameter
                 ? Price{0, 0}
                 : Price{1, traffic.is_cold ? kColdLatency : kCachedLatency};
    default:
      return {1, 4};
  }
}

}  // namespace

void WarpClock::restart(int registers) {
  ready_.assign(registers, 0);
  time_ = run_start_ = run_length_ = global_store_ = shared_store_ = 0;
}

void WarpClock::count(const Instruction& instruction, const Traffic& traffic) {
  const Opcode opcode = instruction.opcode;
  const Price price = price_of(instruction, traffic);
  const int count = instruction.operand_count;
  const int results = opcode == Opcode::load                                      ? count
                      : opcode == Opcode::unpack                                  ? count - 1
                      : opcode == Opcode::store || opcode == Opcode::warp_barrier ? 0
                                                                                  : std::min(count, 1);
  int start = instruction.guard == kNone ? run_start_ : std::max(run_start_, ready_[instruction.guard]);
  for (int i = results; i < count; ++i) start = std::max(start, ready_[instruction.operands[i]]);
  if (instruction.address != kNone && instruction.space != Space::parameter) {
    const bool may_be_global = instruction.space != Space::shared,
               may_be_shared = instruction.space != Space::global;
    start = std::max(start, ready_[instruction.address]);
    if (opcode == Opcode::load)
      start = std::max({start, may_be_global ? global_store_ : 0, may_be_shared ? shared_store_ : 0});
    if (opcode == Opcode::store && may_be_global) global_store_ = std::max(global_store_, start);
    if (opcode == Opcode::store && may_be_shared) shared_store_ = std::max(shared_store_, start);
    requests += std::max(1, traffic.lines);
  }
  if (opcode == Opcode::shuffle_xor || opcode == Opcode::shuffle_down) ++requests;
  for (int i = 0; i < results; ++i) ready_[instruction.operands[i]] = start + price.latency;
  instructions += price.instructions;
  run_length_ += price.instructions;
  time_ = std::max(time_, start);
  if (opcode != Opcode::branch && opcode != Opcode::exit) return;
  time_ = run_start_ = cycles() + (instruction.guard == kNone ? 0 : kBranchCycles);
  run_length_ = 0;
}

int WarpClock::cycles() const { return std::max(time_, run_start_ + kCyclesAnInstruction * run_length_); }

void WarpClock::leave_barrier(int slowest_cycles) {
  time_ = run_start_ = slowest_cycles + kBarrierCycles;
  run_length_ = 0;
}

double kernel_microseconds(const LaunchLoad& load) {
  constexpr double kProcessors = 108, kCyclesAMicrosecond = 1410, kSchedulers = 4, kIssueCycles = 1.5,
                   kRequestCycles = 2;
  // What a processor holds at once.
  constexpr double kMostBlocks = 32, kMostWarps = 40, kRegisters = 65536, kSharedBytes = 164 * 1024,
                   kRegistersIfUnknown = 128;
  const double warps =
      std::min(kMostWarps, kRegisters / kLanes /
                               (load.machine_registers > 0 ? load.machine_registers : kRegistersIfUnknown));
  const double resident = std::max(1.0, std::floor(std::min({kMostBlocks, warps / load.warps_in_block,
                                                             kSharedBytes / (load.shared_bytes + 1)})));
  const double blocks_each = std::ceil(load.blocks / kProcessors), share = blocks_each / load.blocks;
  const double cycles = std::max(
      {load.slowest_cycles * std::ceil(blocks_each / resident),
       load.instructions * share * kIssueCycles / std::min(kSchedulers, load.warps_in_block * blocks_each),
       load.requests * share * kRequestCycles});
  return kLaunchMicroseconds + cycles / kCyclesAMicrosecond;
}

std::map<std::string, KernelRecord>& records() {
  static auto* const all = new std::map<std::string, KernelRecord>;
  return *all;
}

KernelRecord& record_launch(const std::string& name, double microseconds) {
  KernelRecord& record = records()[name];
  ++record.launches;
  record.microseconds += microseconds;
  return record;
}

}  // namespace ptx
