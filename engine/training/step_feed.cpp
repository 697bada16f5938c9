#include "engine/training/step_feed.hpp"

#include <algorithm>

namespace ndprop {
namespace {

// A record is this, then its parts, then its placements.
struct RecordHead {
  AdamRates rates;
  int cells;
};

template <class T>
void append_words(std::vector<std::uint32_t>& words, std::span<const T> values) {
  const std::size_t end = words.size();
  words.resize(end + values.size_bytes() / sizeof(words[0]));
  if (!values.empty()) std::memcpy(&words[end], values.data(), values.size_bytes());
}

std::span<const Part> parts_of(const Batch& batch) {
  return {batch.host_parts, static_cast<std::size_t>(batch.part_count)};
}

}  // namespace

std::size_t StepFeed::steps_alike(const Batches& batches) {
  const auto fits_first = [&](const Batch& batch) {
    const Batch& first = batches[0];
    if (batch.example_count != first.example_count) return false;
    return (!batch.most.is_large && !first.most.is_large) ||
           std::ranges::equal(std::as_bytes(parts_of(batch)), std::as_bytes(parts_of(first)));
  };
  std::size_t count = 0;
  while (count < batches.size() && fits_first(batches[count])) ++count;
  return count;
}

StepFeed::StepFeed(Device& device, const Batches& batches, std::span<const AdamRates> rates)
    : batch_(batches[0]) {
  for (std::size_t step = 0; step < rates.size(); ++step) {
    batch_.part_count = std::max(batch_.part_count, batches[step].part_count);
    batch_.cells = std::max(batch_.cells, batches[step].cells);
    batch_.most_atoms = std::max(batch_.most_atoms, batches[step].most_atoms);
    batch_.most.include(batches[step].most);
  }
  std::vector<std::uint32_t> words;
  for (std::size_t step = 0; step < rates.size(); ++step) {
    const RecordHead head{rates[step], batches[step].cells};
    std::vector<Part> parts(batch_.part_count);
    std::ranges::copy(parts_of(batches[step]), parts.begin());
    append_words<RecordHead>(words, {&head, 1});
    append_words<Part>(words, parts);
    append_words(words, batches.placements(step));
  }
  records_ = Buffer<std::uint32_t>(device, words);
  taken_ = Buffer<std::uint32_t>::zeros(device, words.size() / rates.size());
  current_ = Buffer<std::uint32_t>(device, taken_.size());
  const auto* head = reinterpret_cast<const RecordHead*>(current_.data());
  batch_.live_cells = &head->cells;
  batch_.parts = reinterpret_cast<const Part*>(head + 1);
  batch_.placements = reinterpret_cast<const Placement*>(batch_.parts + batch_.part_count);
  if (!batch_.most.is_large) batch_.host_parts = nullptr;
}

NextRecord StepFeed::advance() const {
  return {static_cast<int>(current_.size()), records_.data(), taken_.data(), current_.data()};
}

}  // namespace ndprop
