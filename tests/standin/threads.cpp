// A block's threads are fibres. Blocks run in a shuffled order, and so do threads between barriers:
// a thread goes as far as it can before the next starts, so a missing barrier changes the result.
#include <cuda_runtime.h>
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "engine/random.hpp"

dim3 threadIdx, blockIdx, blockDim, gridDim;

constexpr std::size_t kMostShared = std::size_t{48} * 1024;
namespace ndprop::cuda {
alignas(16) float shared_memory[kMostShared / sizeof(float)];
}

// swapcontext makes a system call for each switch, and we make hundreds of millions.
extern "C" void standin_switch(void** save, void* resume);
asm(R"(.text
.globl standin_switch
standin_switch:
  pushq %rbp; pushq %rbx; pushq %r12; pushq %r13; pushq %r14; pushq %r15
  movq %rsp, (%rdi); movq %rsi, %rsp
  popq %r15; popq %r14; popq %r13; popq %r12; popq %rbx; popq %rbp
  ret)");

namespace {

constexpr unsigned kMostThreads = 1024, kWarpSize = 32;
constexpr std::size_t kStackWords = 4096;

struct Fibre {
  void* stack_pointer = nullptr;
  std::vector<void*> stack;
  dim3 index;
};

// Where threads meet: the block's barrier, or a warp's shuffle. Values alternate between two rows,
// since a thread may arrive again before another has read.
struct Meeting {
  std::vector<unsigned> waiting;
  std::array<std::array<float, kWarpSize>, 2> values{};
  unsigned round = 0, live = 0;
};

class Scheduler {
 public:
  cudaError_t run_block(const std::function<void()>& kernel) {
    const unsigned count = blockDim.x * blockDim.y * blockDim.z;
    kernel_ = &kernel;
    ready_.clear();
    for (Meeting& meeting : meetings_) meeting = {};
    for (unsigned id = 0; id < count; ++id) {
      Fibre& fibre = fibres_[id];
      fibre.index = {id % blockDim.x, id / blockDim.x % blockDim.y, id / blockDim.x / blockDim.y};
      if (fibre.stack.empty()) prepare(fibre);
      ++meetings_[id / kWarpSize].live;
      ready_.push_back(id);
    }
    barrier().live = count;
    while (!ready_.empty()) {
      unsigned* const ready = ready_.data();
      std::swap(ready[random.below(ready_.size())], ready[ready_.size() - 1]);
      current_ = ready_.back();
      ready_.pop_back();
      threadIdx = fibres_[current_].index;
      standin_switch(&home_, fibres_[current_].stack_pointer);
    }
    if (barrier().live == 0) return cudaSuccess;
    for (Fibre& fibre : fibres_) fibre.stack = {};
    return cudaErrorLaunchFailure;
  }

  int synchronize(int predicate) {
    float& any = barrier().values[barrier().round % 2][0];
    if (barrier().waiting.empty()) any = 0;
    if (predicate) any = 1;
    meet(barrier());
    return static_cast<int>(any);
  }

  float shuffle(unsigned mask, float value, int distance) {
    Meeting& warp = meetings_[current_ / kWarpSize];
    const unsigned lane = current_ % kWarpSize;
    if (mask != ~0U) yield();  // not modelled: never resumed, so the launch fails
    auto& values = warp.values[warp.round % 2];
    values[lane] = value;
    meet(warp, kWarpSize);
    return values[lane ^ distance];
  }

  ndprop::Random random{1};

 private:
  Meeting& barrier() { return meetings_.back(); }
  void yield() { standin_switch(&fibres_[current_].stack_pointer, home_); }

  // A barrier does not wait for threads that have returned; a shuffle needs all that it names.
  void release_if_full(Meeting& meeting, unsigned needed) {
    if (meeting.waiting.empty() || meeting.waiting.size() < needed) return;
    ready_.insert(ready_.end(), meeting.waiting.begin(), meeting.waiting.end());
    meeting.waiting.clear();
    ++meeting.round;
  }
  void meet(Meeting& meeting, unsigned needed = 0) {
    meeting.waiting.push_back(current_);
    release_if_full(meeting, needed > 0 ? needed : meeting.live);
    yield();
  }

  static void prepare(Fibre& fibre) {
    fibre.stack.resize(kStackWords);
    void** top = fibre.stack.data() + kStackWords - 2;  // leaves the stack aligned as after a call
    *top = reinterpret_cast<void*>(&Scheduler::serve);
    fibre.stack_pointer = top - 6;
  }
  [[noreturn]] static void serve();

  std::array<Fibre, kMostThreads> fibres_;
  std::array<Meeting, kMostThreads / kWarpSize + 1> meetings_;
  std::vector<unsigned> ready_;
  const std::function<void()>* kernel_ = nullptr;
  unsigned current_ = 0;
  void* home_ = nullptr;
} scheduler;

void Scheduler::serve() {
  for (;;) {
    (*scheduler.kernel_)();
    scheduler.release_if_full(scheduler.barrier(), --scheduler.barrier().live);
    scheduler.yield();
  }
}

}  // namespace

int __syncthreads_or(int predicate) { return scheduler.synchronize(predicate); }  // NOLINT
float __shfl_xor_sync(unsigned mask, float value, int distance) {
  return scheduler.shuffle(mask, value, distance);
}  // NOLINT

cudaError_t standin::launch(const cudaLaunchConfig_t& config, std::function<void()> thread) {
  const dim3 grid = config.gridDim, block = config.blockDim;
  const std::size_t threads = std::size_t{block.x} * block.y * block.z,
                    blocks = std::size_t{grid.x} * grid.y * grid.z, shared = config.dynamicSmemBytes;
  if (threads == 0 || threads > kMostThreads || block.z > 64 || blocks == 0 || grid.x > INT32_MAX ||
      grid.y > 65535 || grid.z > 65535 || shared > kMostShared)
    return cudaErrorInvalidConfiguration;
  return enqueue(config.stream, [=, thread = std::move(thread)] {
    char* memory = reinterpret_cast<char*>(ndprop::cuda::shared_memory);
    ASAN_UNPOISON_MEMORY_REGION(memory, kMostShared);
    ASAN_POISON_MEMORY_REGION(memory + shared, kMostShared - shared);
    gridDim = grid;
    blockDim = block;
    for (const unsigned id : scheduler.random.permutation(blocks)) {
      blockIdx = {id % grid.x, id / grid.x % grid.y, id / grid.x / grid.y};
      std::memset(memory, 0xff, shared);
      if (const cudaError_t status = scheduler.run_block(thread); status != cudaSuccess) return status;
    }
    return cudaSuccess;
  });
}
