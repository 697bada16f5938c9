#pragma once
// What every back end offers: memory, and a queue of operations.
#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kernels/error.hpp"
#include "kernels/op.hpp"

namespace ndprop {

// Owns a back end's stream, memory and threads. Work is done in the order it was given.
// One thread at a time may use a device; different devices are independent.
class Device {
 public:
  virtual ~Device() = default;
  virtual bool is_host() const = 0;
  virtual std::string description() const = 0;
  virtual void* allocate(std::size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  virtual void upload(void* to, const void* from, std::size_t bytes) = 0;    // waits
  virtual void download(void* to, const void* from, std::size_t bytes) = 0;  // waits
  virtual void zero(void* memory, std::size_t bytes) = 0;
  virtual void run(const Op& op) = 0;
  virtual void wait() = 0;

  // The seconds that the device spends on what `work` gives it. It waits.
  virtual double time(const std::function<void()>& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  // Takes down what `work` gives the device, without running it; `work` must not allocate or wait. Each call
  // of the result gives the device the same again, at the cost of one launch.
  virtual std::function<void()> record(const std::function<void()>& work) { return work; }
  virtual bool can_record() const { return false; }

  // For a CUDA device that borrows its stream: what `work` gives it goes to this one instead, after all that
  // earlier calls gave it.
  virtual void on_stream(void* /*stream*/, const std::function<void()>& work) { work(); }

  virtual int threads() const { return 1; }
  // For a host device: another of one thread, which must not outlive this one.
  virtual std::unique_ptr<Device> branch() { return nullptr; }
  // Each item, on whichever thread is free. Where there are several, each must keep to a branch of its own.
  using SideWork = std::function<void(int item, int thread)>;
  virtual void side_by_side(int count, const SideWork& work) {
    for (int item = 0; item < count; ++item) work(item, 0);
  }
};

template <class T>
std::vector<T> download(Device& device, const T* from, std::size_t count) {
  std::vector<T> values(count);
  if (count > 0) device.download(values.data(), from, count * sizeof(T));
  return values;
}

// An array on a device, which must outlive it.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Device& device, std::size_t count)
      : data_(static_cast<T*>(device.allocate(count * sizeof(T))), Release{&device}), size_(count) {}
  Buffer(Device& device, const std::vector<T>& values) : Buffer(device, values.size()) { write(values); }

  static Buffer zeros(Device& device, std::size_t count) {
    Buffer buffer(device, count);
    buffer.clear();
    return buffer;
  }

  T* data() const { return data_.get(); }
  std::size_t size() const { return size_; }
  void clear() {
    if (size_ > 0) device().zero(data(), size_ * sizeof(T));
  }
  void write(std::span<const T> values) {
    if (!values.empty()) device().upload(data(), values.data(), values.size_bytes());
  }
  std::vector<T> read() const { return download(device(), data(), size_); }

 private:
  struct Release {
    Device* device;
    void operator()(T* memory) const noexcept { device->release(memory); }
  };
  Device& device() const { return *data_.get_deleter().device; }

  std::unique_ptr<T, Release> data_{nullptr, Release{nullptr}};
  std::size_t size_ = 0;
};

}  // namespace ndprop
