#pragma once
// A checkpoint is a model or policy with Adam's state, and with the settings of the run that made it.
#include "engine/neural/storage.hpp"
#include "engine/training/epoch.hpp"

namespace ndprop {

inline std::string checkpoint_path(const std::string& out) { return out + ".checkpoint"; }

// All that a training's result depends on, by name.
class RunSettings {
 public:
  RunSettings() = default;
  // With a constant rate the number of epochs is left out, so a run may be resumed for longer.
  RunSettings(const NdpropSettings& ndprop, const Schedule& schedule, std::uint64_t data_digest);
  explicit RunSettings(const TensorFile& checkpoint);

  template <class T>
  void set(const std::string& name, const T& value) {
    fields_[name] = concat(value);
  }
  void set(const std::string& name, float value);  // to the last bit
  // `otherwise` if there is no such field.
  std::string text(const std::string& name, const std::string& otherwise = "") const;
  float real(const std::string& name, float otherwise) const;

  const std::map<std::string, std::string>& fields() const { return fields_; }

  void store(TensorFile& file) const;
  // Throws, naming each stored field that differs. One that an earlier release did not store is not compared.
  void expect_same_as(const TensorFile& checkpoint) const;

 private:
  std::map<std::string, std::string> fields_;
  bool rate_is_rounded_ = false;
};

void add_progress(TensorFile& file, const Parameters& parameters, int epochs_done,
                  const RunSettings& settings);
// Returns the epochs done.
int resume(Parameters& parameters, const TensorFile& checkpoint, const RunSettings& settings);

// A short digest of data, for a run's settings (FNV-1a). Stored checkpoints depend on its every step.
class Fingerprint {
 public:
  template <class Sequence>
  void add(const Sequence& values) {
    for (const std::byte byte : std::as_bytes(std::span(values)))
      hash_ = (hash_ ^ static_cast<std::uint64_t>(byte)) * kPrime;
    hash_ = hash_ * 31 + values.size();
  }
  void add(const Program& program);
  std::uint64_t value() const { return hash_; }

 private:
  static constexpr std::uint64_t kOffsetBasis = 0xcbf29ce484222325ULL, kPrime = 0x100000001b3ULL;
  std::uint64_t hash_ = kOffsetBasis;
};

// Of a model's columns, which say which input feeds which slot. Skipped ones do not count.
std::string columns_digest(const std::string& columns);

}  // namespace ndprop
