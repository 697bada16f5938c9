#include "kernels/cpu/device.hpp"

#include <omp.h>

#include <cstdlib>
#include <cstring>

namespace ndprop::cpu {
namespace {

class CpuDevice final : public Device {
 public:
  CpuDevice(int threads, const InstructionSet& set) : workers_(threads), set_(set) {}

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

 private:
  Workers workers_;
  InstructionSet set_;
};

}  // namespace

std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets{{"baseline", baseline::launch_op}};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return sets;
  sets.push_back({"avx2", avx2::launch_op});
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    sets.push_back({"avx512", avx512::launch_op});
#endif
  return sets;
}

int hardware_threads() { return omp_get_max_threads(); }

std::unique_ptr<Device> open(int threads, const InstructionSet& set) {
  return std::make_unique<CpuDevice>(threads > 0 ? threads : hardware_threads(), set);
}

}  // namespace ndprop::cpu
