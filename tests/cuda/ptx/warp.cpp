#include "tests/cuda/ptx/warp.hpp"

#include <algorithm>
#include <cstring>

namespace ptx {

Warp::Warp(const Kernel& kernel, int number)
    : registers(kernel.registers), number_(static_cast<std::uint8_t>(number)) {
  for (const auto& constant : kernel.constants)
    for_lanes(kAllLanes, [&](int lane) { registers[constant.first].set(lane, constant.second); });
}

void Warp::restart(Mask lanes) {
  alive_ = lanes;
  paths_ = {{.next = 0, .rejoin = kNone, .lanes = lanes, .depth = 0}};
  clock.restart(static_cast<int>(registers.size()));
}

const Instruction* Warp::run(const Block& block) {
  while (!paths_.empty()) {
    Path& path = paths_.back();
    Mask lanes = path.lanes &= alive_;
    if (lanes == 0 || path.next == path.rejoin) {
      paths_.pop_back();
      continue;
    }
    const Instruction& instruction = block.kernel.code[path.next++];
    if (instruction.guard != kNone)
      lanes &= registers[instruction.guard].true_lanes() ^ (instruction.guard_is_negated ? kAllLanes : 0);
    try {
      if (instruction.opcode != Opcode::barrier && instruction.opcode != Opcode::barrier_any)
        execute(block, instruction, lanes);
      else if (lanes == alive_)
        return &instruction;
      else
        throw Fault("only part of a warp is at this barrier");
    } catch (const Fault& fault) {
      throw Fault(block.kernel.name + ", '" + std::string(instruction.text) + "': " + fault.what());
    }
  }
  return nullptr;
}

void Warp::execute(const Block& block, const Instruction& instruction, Mask lanes) {
  Traffic traffic;
  switch (instruction.opcode) {
    case Opcode::exit:
      alive_ &= ~lanes;
      break;
    case Opcode::branch:
      if (lanes == paths_.back().lanes)
        paths_.back().next = instruction.target;
      else if (lanes != 0)
        split(block, instruction, lanes);
      break;
    case Opcode::load:
    case Opcode::store:
      if (lanes != 0) traffic = move_memory(block, instruction, lanes);
      break;
    case Opcode::warp_barrier:
    case Opcode::vote_any:
    case Opcode::shuffle_xor:
    case Opcode::shuffle_down:
      exchange(instruction, lanes);
      break;
    default:
      compute(instruction, registers.data(), lanes);
  }
  clock.count(instruction, traffic);
}

// Splits with one place to rejoin, as at each turn of a loop, are one level.
void Warp::split(const Block& block, const Instruction& branch, Mask taken) {
  const Path whole = paths_.back();
  const int depth = whole.depth + (whole.depth > 0 && whole.rejoin == branch.rejoin ? 0 : 1);
  if (depth > 1 && block.kernel.name != "CUB")
    throw Fault("it splits a warp that is split already, which some releases of nvcc miscompile");
  paths_.back().next = branch.rejoin;
  paths_.push_back({whole.next, branch.rejoin, whole.lanes & ~taken, depth});
  paths_.push_back({branch.target, branch.rejoin, taken, depth});
}

// The last operand of each of these names the lanes that must take part.
void Warp::exchange(const Instruction& instruction, Mask lanes) {
  const auto operand = [&](int index) -> Register& { return registers[instruction.operands[index]]; };
  const Mask named = operand(instruction.operand_count - 1).low[0];
  if (lanes != (named & alive_)) throw Fault("only part of a warp is at this exchange");
  if (instruction.opcode == Opcode::warp_barrier) {
    ++warp_epoch_;
    return;
  }
  const Register values = operand(1);
  if (instruction.opcode == Opcode::vote_any) {
    operand(0).low.fill((values.true_lanes() & lanes) != 0 ? 1 : 0);
    return;
  }
  for_lanes(lanes, [&](int lane) {
    const std::uint32_t step = operand(2).low[lane], limits = operand(3).low[lane],
                        segment = limits >> 8 & 31;
    const std::uint32_t source = instruction.opcode == Opcode::shuffle_xor ? lane ^ step : lane + step;
    const bool is_inside = source <= ((lane & segment) | (limits & 31 & ~segment));
    if (is_inside && (lanes >> source & 1) == 0)
      throw Fault("only part of a warp is at this exchange, and it reads from the rest");
    operand(0).low[lane] = values.low[is_inside ? source : lane];
    if (instruction.second_result != kNone)
      registers[instruction.second_result].low[lane] = is_inside ? 1 : 0;
  });
}

// For lanes that all have this address.
void Warp::move_values(const Instruction& instruction, Mask lanes, std::byte* memory) {
  const int bytes = instruction.type.bits / 8, spare_bits = 64 - instruction.type.bits;
  for (int i = 0; i < instruction.operand_count; ++i, memory += bytes) {
    Register& own = registers[instruction.operands[i]];
    std::uint64_t value =
        instruction.opcode == Opcode::store ? own.get<std::uint64_t>(std::countr_zero(lanes)) : 0;
    void *to = instruction.opcode == Opcode::store ? static_cast<void*>(memory) : &value,
         *from = to == memory ? static_cast<void*>(&value) : memory;
    if (bytes == 4)  // a fixed size is much faster
      std::memcpy(to, from, 4);
    else
      std::memcpy(to, from, bytes);
    if (instruction.opcode == Opcode::store) continue;
    if (instruction.type.kind == 's') value = static_cast<std::int64_t>(value << spare_bits) >> spare_bits;
    if (lanes != kAllLanes) {
      for_lanes(lanes, [&](int lane) { own.set(lane, value); });
      continue;
    }
    own.low.fill(static_cast<std::uint32_t>(value));
    if (instruction.type.kind != 'f' || bytes > 4) own.high.fill(value >> 32);
  }
}

Traffic Warp::move_memory(const Block& block, const Instruction& instruction, Mask lanes) {
  constexpr std::uint64_t kLineBytes = 128;
  const Register& addresses = registers[instruction.address];
  const std::size_t bytes = std::size_t{1} * instruction.operand_count * instruction.type.bits / 8;
  const bool writes = instruction.opcode == Opcode::store,
             is_short = instruction.space == Space::shared || instruction.space == Space::parameter;
  const auto is_uniform = [](const auto& half) {
    return std::memcmp(half.data(), half.data() + 1, sizeof half - sizeof half[0]) == 0;
  };
  // A whole warp's read of one address is checked once.
  const bool is_broadcast =
      !writes && lanes == kAllLanes && is_uniform(addresses.low) && (is_short || is_uniform(addresses.high));
  Traffic traffic;
  std::array<std::uint64_t, kLanes> lines;
  for (Mask rest = is_broadcast ? 1 : lanes; rest != 0; rest &= rest - 1) {
    const int lane = std::countr_zero(rest);
    const Mask served = is_broadcast ? lanes : Mask{1} << lane;
    const std::uint64_t address = addresses.get<std::uint64_t>(lane) + instruction.offset;
    if (address % bytes != 0) throw Fault("the address is misaligned");
    Place place{&block.shared, static_cast<std::uint32_t>(address)};
    if (instruction.space == Space::parameter) {
      if (writes || place.offset + bytes > block.parameters.size())
        throw Fault("the address is out of range of the parameters");
      move_values(instruction, served, const_cast<std::byte*>(block.parameters.data()) + place.offset);
      continue;
    }
    if (is_short || (instruction.space == Space::generic && address / kSharedWindow == 1)) {
      if (place.offset + bytes > block.shared.bytes.size())
        throw Fault("the address is out of range of shared memory");
    } else {
      place = locate(address, bytes);
      const auto end = lines.begin() + traffic.lines;
      if (std::find(lines.begin(), end, address / kLineBytes) == end)
        lines[traffic.lines++] = address / kLineBytes;
      if (!writes && place.region->is_first_read(place.offset, block.clock)) traffic.is_cold = true;
    }
    const Visit visit{block.clock.now, warp_epoch_, number_,
                      is_broadcast ? Visit::kSeveral : static_cast<std::uint8_t>(lane)};
    // Each block has shared memory of its own.
    const Clock since{block.clock.now, block.clock.block_start,
                      place.region == &block.shared ? block.clock.block_start : block.clock.launch_start};
    for (std::size_t word = 0; word < bytes; word += 4)
      place.region->note_visit(place.offset + word, writes, visit, since);
    move_values(instruction, served, place.region->bytes.data() + place.offset);
  }
  return traffic;
}

}  // namespace ptx
