#include "tests/cuda/ptx/memory.hpp"

#include <bit>
#include <utility>

namespace ptx {
namespace {

constexpr std::uint64_t kDeviceTag = std::uint64_t{1} << 62;
constexpr int kOffsetBits = 32;

// Never destroyed, as other libraries' destructors may free memory.
std::vector<std::unique_ptr<Region>>& allocations() {
  static auto* const all = new std::vector<std::unique_ptr<Region>>(1);
  return *all;
}

bool are_unordered(const Visit& earlier, const Visit& later, const Clock& clock) {
  if (earlier.epoch < clock.launch_start) return false;
  if (earlier.epoch < clock.block_start) return true;
  if (earlier.epoch < later.epoch) return false;
  if (earlier.warp != later.warp) return true;
  return earlier.warp_epoch == later.warp_epoch &&
         (earlier.lane != later.lane || later.lane == Visit::kSeveral);
}

}  // namespace

void Region::note_visit(std::size_t offset, bool writes, const Visit& visit, const Clock& clock) {
  History& history = words_[offset / 4];
  if (are_unordered(history.write, visit, clock) || (writes && are_unordered(history.read, visit, clock)))
    throw Fault("it races with another thread");
  if (writes) {
    history.write = visit;
  } else if (!are_unordered(history.read, visit, clock)) {
    history.read = visit;
  } else {  // one record stands for all the readers that no barrier has parted
    history.read.lane = Visit::kSeveral;
    if (history.read.warp != visit.warp) history.read.warp = Visit::kSeveral;
  }
}

bool Region::is_first_read(std::size_t offset, const Clock& clock) {
  return std::exchange(sectors_[offset / kSectorBytes], clock.block_start) != clock.block_start;
}

void* allocate(std::size_t bytes) {
  if (bytes >> (kOffsetBits - 1) != 0) return nullptr;
  allocations().push_back(std::make_unique<Region>(bytes));
  return std::bit_cast<void*>(kDeviceTag | (allocations().size() - 1) << kOffsetBits);
}

void release(const void* memory) {
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  if (locate(address, 0).offset != 0) throw Fault("it frees from the middle of an allocation");
  allocations()[(address ^ kDeviceTag) >> kOffsetBits].reset();
}

Place locate(std::uint64_t address, std::size_t bytes) {
  const std::uint64_t index = (address ^ kDeviceTag) >> kOffsetBits,
                      offset = static_cast<std::uint32_t>(address);
  if (index >= allocations().size()) throw Fault("the address is not in device memory");
  Region* region = allocations()[index].get();
  if (offset >> (kOffsetBits - 1) != 0) throw Fault("the address is out of range, before its allocation");
  if (!region) throw Fault("the memory has been freed");
  if (offset + bytes > region->bytes.size()) throw Fault("the address is out of range, past its allocation");
  return {region, offset};
}

}  // namespace ptx
