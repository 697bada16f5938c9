#pragma once
// Timing by kind of operation.
#include <array>
#include <mutex>

#include "kernels/device.hpp"

namespace ndprop {

const char* op_name(std::size_t index);

// A device that times each kind of operation of another, waiting for each.
class Profiler final : public Device {
 public:
  explicit Profiler(std::unique_ptr<Device> inner) : inner_(std::move(inner)) {}

  bool is_host() const override { return inner_->is_host(); }
  std::string description() const override { return inner_->description(); }
  void* allocate(std::size_t bytes) override { return inner_->allocate(bytes); }
  void release(void* memory) noexcept override { inner_->release(memory); }
  void upload(void* to, const void* from, std::size_t bytes) override { inner_->upload(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { inner_->download(to, from, bytes); }
  void zero(void* memory, std::size_t bytes) override { inner_->zero(memory, bytes); }
  void wait() override { inner_->wait(); }
  void run(const Op& op) override;
  double time(const std::function<void()>& work) override { return inner_->time(work); }
  int threads() const override { return inner_->threads(); }
  // A branch's times count as its trunk's, so they are summed over threads.
  std::unique_ptr<Device> branch() override;
  void side_by_side(int count, const SideWork& work) override { inner_->side_by_side(count, work); }

  // The share of all but the network's kernels.
  double logic_percent() const;
  std::string table() const;
  bool has_run(std::size_t index) const { return calls_.at(index) > 0; }

 private:
  std::unique_ptr<Device> inner_;
  Profiler* trunk_ = this;
  std::mutex mutex_;
  std::array<double, std::variant_size_v<Op>> seconds_{};
  std::array<Size, std::variant_size_v<Op>> calls_{};
  double total_ = 0, network_ = 0;
};

}  // namespace ndprop
