#include "kernels/cpu/device.hpp"

#include <cstdlib>
#include <cstring>

#include "kernels/cpu/cores.hpp"
#include "kernels/cpu/thread_pool.hpp"

namespace ndprop::cpu {
namespace {

class CpuDevice final : public Device {
 public:
  CpuDevice(int threads, const InstructionSet& set)
      : pool_(threads), workers_(pool_, threads, set.has_tiles), set_(set) {}

  bool is_host() const override { return true; }
  std::string description() const override {
    return concat("cpu (", set_.name, ", ", workers_.count(),
                  workers_.count() == 1 ? " thread)" : " threads)");
  }
  void* allocate(std::size_t bytes) override { return allocate_aligned(bytes); }
  void release(void* memory) noexcept override { std::free(memory); }
  void upload(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }
  void zero(void* memory, std::size_t bytes) override { std::memset(memory, 0, bytes); }
  void run(const Op& op) override { set_.launch(workers_, op); }
  void wait() override {}

  int threads() const override { return workers_.count(); }
  std::unique_ptr<Device> branch() override { return std::make_unique<CpuDevice>(1, set_); }
  void side_by_side(int count, const SideWork& work) override { pool_.run(count, work); }

 private:
  ThreadPool pool_;
  Workers workers_;
  InstructionSet set_;
};

}  // namespace

std::unique_ptr<Device> open(int threads, const InstructionSet& set) {
  return std::make_unique<CpuDevice>(threads > 0 ? threads : hardware_threads(), set);
}

}  // namespace ndprop::cpu
