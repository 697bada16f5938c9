#pragma once
// Models, policies and checkpoints as safetensors files. docs/formats.md describes them.
#include "engine/io/safetensors.hpp"
#include "engine/neural/ndprop.hpp"

namespace ndprop {

inline constexpr int kFormatVersion = 1;

// The weights, with the metadata that every kind of file has.
TensorFile store_weights(const Parameters& parameters, const std::string& kind, const Reasoning& reasoning);

// Throws unless the file is of this kind, and of a version that this release reads.
void expect_kind(const TensorFile& file, const std::string& kind);
const std::string& stored_text(const TensorFile& file, const std::string& key);
std::int64_t stored_integer(const TensorFile& file, const std::string& key, std::int64_t low,
                            std::int64_t high);
Reasoning stored_reasoning(const TensorFile& file);

// Loads the parameters whose names start with `prefix`. The file may leave the prefix out.
void load_weights(Parameters& parameters, const TensorFile& file, const std::string& prefix = "");

// A checkpoint is a model or policy with Adam's state. `run` describes all that the result depends on.
void add_progress(TensorFile& file, const Parameters& parameters, int epochs_done, const std::string& run);
// Returns the epochs done.
int resume(Parameters& parameters, const TensorFile& checkpoint, const std::string& run);

// A short digest of data, for `run`.
class Fingerprint {
 public:
  template <class Sequence>
  void add(const Sequence& values) {
    for (const std::byte byte : std::as_bytes(std::span(values)))
      hash_ = (hash_ ^ static_cast<std::uint64_t>(byte)) * 0x100000001b3ULL;
    hash_ = hash_ * 31 + values.size();
  }
  void add(const Program& program);
  std::uint64_t value() const { return hash_; }

 private:
  std::uint64_t hash_ = 0xcbf29ce484222325ULL;
};

}  // namespace ndprop
