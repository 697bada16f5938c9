#include "kernels/cpu/device.hpp"

#include <omp.h>

#include <cstdlib>
#include <cstring>

namespace ndprop::cpu {
namespace {

class CpuDevice final : public Device {
 public:
  CpuDevice(int threads, const InstructionSet& set) : workers_(threads, set.has_tiles), set_(set) {}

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
  void side_by_side(int count, const std::function<void(int)>& work) override {
    if (count == 1 || workers_.count() == 1) return Device::side_by_side(count, work);
    std::exception_ptr error;
#pragma omp parallel for num_threads(workers_.count()) schedule(static)
    for (int i = 0; i < count; ++i) {
      try {
        work(i);
      } catch (...) {
#pragma omp critical
        error = std::current_exception();
      }
    }
    if (error) std::rethrow_exception(error);
  }

 private:
  Workers workers_;
  InstructionSet set_;
};

}  // namespace

int hardware_threads() { return omp_get_max_threads(); }

std::unique_ptr<Device> open(int threads, const InstructionSet& set) {
  return std::make_unique<CpuDevice>(threads > 0 ? threads : hardware_threads(), set);
}

}  // namespace ndprop::cpu
