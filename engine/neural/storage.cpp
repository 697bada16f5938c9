#include "engine/neural/storage.hpp"

#include <charconv>
#include <cmath>

namespace ndprop {
namespace {

std::string shape_text(const std::vector<Size>& shape) {
  std::string text;
  for (const Size extent : shape) text += concat(text.empty() ? "" : "×", extent);
  return text;
}

}  // namespace

const std::vector<float>& stored_values(const TensorFile& file, const std::string& name,
                                        const std::vector<Size>& shape) {
  const auto found = file.tensors.find(name);
  if (found == file.tensors.end())
    fail(file.name, ": it has no tensor ", name, "; was it made for another program?");
  const StoredTensor& tensor = found->second;
  if (tensor.shape != shape)
    fail(file.name, ": tensor ", name, " is ", shape_text(tensor.shape), ", but ", shape_text(shape),
         " is needed; was it made for another program?");
  if (!std::ranges::all_of(tensor.values, [](float x) { return std::isfinite(x); }))
    fail(file.name, ": tensor ", name, " holds NaN or infinity");
  return tensor.values;
}

TensorFile store_weights(const Parameters& parameters, const std::string& kind,
                         const NdpropSettings& ndprop) {
  TensorFile file;
  const std::vector<float> values = parameters.values.read();
  auto first = values.begin();
  for (const ParameterSpec& spec : parameters.specs()) {
    file.tensors[spec.name] = {spec.shape, {first, first + spec.size()}};
    first += spec.size();
  }
  file.metadata = {{"ndprop_format", concat(kind == "policy" ? kColdPolicyFormat : kModelFormat)},
                   {"kind", kind},
                   {"logic", logic_name(ndprop.logic)},
                   {"hidden", concat(ndprop.hidden)},
                   {"lanes", concat(ndprop.lanes)},
                   {"iterations", concat(ndprop.iterations)},
                   {"sweeps", concat(ndprop.sweeps)},
                   {"standardize", ndprop.standardize ? "1" : "0"}};
  return file;
}

const std::string& stored_text(const TensorFile& file, const std::string& key) {
  const auto found = file.metadata.find(key);
  if (found == file.metadata.end())
    fail(file.name, ": its metadata has no '", key, "'; it is damaged, or was not written by ndprop");
  return found->second;
}

std::int64_t stored_integer(const TensorFile& file, const std::string& key, std::int64_t low,
                            std::int64_t high) {
  const std::string& text = stored_text(file, key);
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value < low || value > high)
    fail(file.name, ": '", key, "' must be a whole number from ", low, " to ", high, ", not '", text, "'");
  return value;
}

void expect_kind(const TensorFile& file, const std::string& kind) {
  const std::int64_t version = stored_integer(file, "ndprop_format", 1, INT32_MAX);
  if (version > kNewestFormat)
    fail(file.name, ": it has format ", version, ", and this release reads up to ", kNewestFormat,
         "; use a newer ndprop");
  if (stored_text(file, "kind") != kind)
    fail(file.name, ": it holds a ", stored_text(file, "kind"), ", not a ", kind);
}

NdpropSettings stored_ndprop_settings(const TensorFile& file) {
  const auto integer = [&](const char* key, int low, int high) {
    return static_cast<int>(stored_integer(file, key, low, high));
  };
  return {.logic = logic_named(stored_text(file, "logic")),
          .hidden = integer("hidden", 1, kMaxHidden),
          .lanes = integer("lanes", 1, 1 << 16),
          .iterations = integer("iterations", 0, 1 << 20),
          .sweeps = integer("sweeps", 1, 1 << 20),
          .standardize = integer("standardize", 0, 1) == 1};
}

void store_warming(const Warming& warming, TensorFile& policy) {
  if (warming == Warming{}) return;
  policy.metadata["ndprop_format"] = concat(kWarmPolicyFormat);
  policy.metadata["warmth_percent"] = concat(std::lround(100 * warming.falsity));
  policy.metadata["hints"] = warming.hints ? "1" : "0";
}

Warming stored_warming(const TensorFile& policy) {
  if (stored_integer(policy, "ndprop_format", 1, kNewestFormat) < kWarmPolicyFormat) return {};
  return {.falsity = static_cast<float>(stored_integer(policy, "warmth_percent", 0, 100)) / 100,
          .hints = stored_integer(policy, "hints", 0, 1) == 1};
}

void load_weights(Parameters& parameters, const TensorFile& file, const std::string& prefix) {
  std::vector<float> values = parameters.values.read();
  auto first = values.begin();
  for (const ParameterSpec& spec : parameters.specs()) {
    if (spec.name.starts_with(prefix)) {
      const std::string bare = spec.name.substr(prefix.size());
      std::ranges::copy(stored_values(file, file.tensors.contains(bare) ? bare : spec.name, spec.shape),
                        first);
    }
    first += spec.size();
  }
  parameters.values.write(values);
}

}  // namespace ndprop
