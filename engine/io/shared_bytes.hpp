#pragma once
// Bytes that several owners read. They stay in the memory that they came in, as fresh pages for a copy of a
// data set take longer than reading it did.
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace ndprop {

class SharedBytes {
 public:
  SharedBytes() = default;
  explicit SharedBytes(std::vector<std::uint8_t>&& bytes) { take(std::move(bytes)); }
  explicit SharedBytes(std::string&& bytes) { take(std::move(bytes)); }

  explicit operator bool() const { return owner_ != nullptr; }
  const std::uint8_t* data() const { return bytes_.data(); }
  std::size_t size() const { return bytes_.size(); }
  std::span<const std::uint8_t> span() const { return bytes_; }

 private:
  template <class Container>
  void take(Container bytes) {
    const auto owner = std::make_shared<const Container>(std::move(bytes));
    bytes_ = {reinterpret_cast<const std::uint8_t*>(owner->data()), owner->size()};
    owner_ = owner;
  }

  std::shared_ptr<const void> owner_;
  std::span<const std::uint8_t> bytes_;
};

}  // namespace ndprop
