#pragma once
// Models, policies and checkpoints as safetensors files. docs/formats.md describes them.
#include "engine/io/safetensors.hpp"
#include "engine/neural/ndprop.hpp"

namespace ndprop {

// A file is written in the oldest format that holds it.
inline constexpr int kColdPolicyFormat = 1, kModelFormat = 2, kWarmPolicyFormat = 3, kConventionsFormat = 4,
                     kMixedFormat = 5, kChancesFormat = 6, kMessagesFormat = 7, kNewestFormat = 7;

// The weights, with the metadata that every kind of file has.
TensorFile store_weights(const Parameters& parameters, const std::string& kind, const NdpropSettings& ndprop);

// Throws unless the file is of this kind, and of a version that this release reads.
void expect_kind(const TensorFile& file, const std::string& kind);
const std::string& stored_text(const TensorFile& file, const std::string& key);
std::int64_t stored_integer(const TensorFile& file, const std::string& key, std::int64_t low,
                            std::int64_t high);
// Throws unless the tensor is there, has this shape and is finite.
const std::vector<float>& stored_values(const TensorFile& file, const std::string& name,
                                        const std::vector<Size>& shape);
NdpropSettings stored_ndprop_settings(const TensorFile& file);
void store_warming(const Warming& warming, TensorFile& policy);
Warming stored_warming(const TensorFile& policy);

// Loads the parameters whose names start with `prefix`. The file may leave the prefix out.
void load_weights(Parameters& parameters, const TensorFile& file, const std::string& prefix = "");

}  // namespace ndprop
