#include "engine/io/safetensors.hpp"

#include <cstring>
#include <nlohmann/json.hpp>

#include "engine/io/checksum.hpp"
#include "engine/io/elements.hpp"
#include "engine/io/files.hpp"

namespace ndprop {
namespace {

static_assert(std::endian::native == std::endian::little, "safetensors data is little-endian");
using nlohmann::json;

// Over the tensors in order of name, then the rest of the metadata.
std::string checksum(const TensorFile& file) {
  uLong sum = 0;
  const auto add = [&](const void* data, std::size_t bytes) {
    sum = checksum_of({static_cast<const char*>(data), bytes}, sum);
  };
  for (const auto& [name, tensor] : file.tensors)
    add(tensor.values.data(), tensor.values.size() * sizeof(float));
  for (const auto& [key, value] : file.metadata)
    if (key != "crc32") add(value.data(), value.size());
  return std::to_string(sum);
}

ElementType element_type(const std::string& name, const std::string& place) {
  using Kind = ElementType::Kind;
  static const std::map<std::string, ElementType> types{
      {"F16", {Kind::real, 2}},    {"BF16", {Kind::brain_real, 2}}, {"F32", {Kind::real, 4}},
      {"F64", {Kind::real, 8}},    {"I8", {Kind::integer, 1}},      {"I16", {Kind::integer, 2}},
      {"I32", {Kind::integer, 4}}, {"I64", {Kind::integer, 8}},     {"U8", {Kind::natural, 1}},
      {"U16", {Kind::natural, 2}}, {"U32", {Kind::natural, 4}},     {"U64", {Kind::natural, 8}},
      {"BOOL", {Kind::natural, 1}}};
  if (!types.contains(name)) fail(place, " has type ", name, ", which is not read; convert it to F32");
  return types.at(name);
}

// `unclaimed` counts down the data, so overlapping tensors cannot multiply the memory taken.
StoredTensor parse_tensor(const json& entry, std::string_view data, std::uint64_t& unclaimed,
                          const std::string& place, const Limits& limits) {
  const ElementType type = element_type(entry.at("dtype").get<std::string>(), place);
  StoredTensor tensor;
  std::int64_t size = 1;
  for (const json& extent : entry.at("shape")) {
    if (!extent.is_number_unsigned() || extent.get<std::uint64_t>() > INT64_MAX)
      fail(place, " has a bad shape");
    tensor.shape.push_back(extent.get<std::int64_t>());
    if (__builtin_mul_overflow(size, tensor.shape.back(), &size)) size = INT64_MAX;
    check_limit(size, limits.tensor_size, "numbers", "--max-tensor-size", place);
  }
  const json& offsets = entry.at("data_offsets");
  if (!offsets.at(0).is_number_unsigned() || !offsets.at(1).is_number_unsigned())
    fail(place, " has bad offsets");
  const auto begin = offsets[0].get<std::uint64_t>(), end = offsets[1].get<std::uint64_t>();
  if (end > data.size()) fail(place, " lies past the end: the file is cut short");
  if (begin > end || (end - begin) % type.bytes != 0 ||
      (end - begin) / type.bytes != static_cast<std::uint64_t>(size) || end - begin > unclaimed)
    fail(place, " has offsets that do not fit its shape");
  unclaimed -= end - begin;
  tensor.values.resize(size);
  for (std::int64_t i = 0; i < size; ++i)
    tensor.values[i] = static_cast<float>(read_element(&data[begin + i * type.bytes], type));
  return tensor;
}

}  // namespace

TensorFile TensorFile::parse(std::string_view bytes, const std::string& name, const Limits& limits) {
  if (bytes.size() < 10 || bytes[8] != '{')
    fail(name, ": this is not a safetensors file",
         bytes.starts_with("PK") ? " (it looks like the output of torch.save)" : "");
  std::uint64_t length = 0;
  std::memcpy(&length, bytes.data(), sizeof length);
  if (length > bytes.size() - 8)
    fail(name, ": the header claims ", length, " bytes, but the file has ", bytes.size(),
         ": it is cut short or damaged");
  const std::string_view data = bytes.substr(8 + length);
  std::uint64_t unclaimed = data.size();
  TensorFile file{name, {}, {}};
  try {
    const json header = json::parse(bytes.substr(8, length), [&](int depth, json::parse_event_t, json&) {
      if (depth > 4) fail(name, ": the header is nested too deeply");
      return true;
    });
    for (const auto& [key, entry] : header.items()) {
      if (key == "__metadata__")
        file.metadata = entry.is_null() ? file.metadata : entry.get<std::map<std::string, std::string>>();
      else
        file.tensors[key] = parse_tensor(entry, data, unclaimed, concat(name, ": tensor ", key), limits);
    }
  } catch (const json::exception& error) {
    fail(name, ": the header is damaged: ", error.what());
  }
  if (const auto stored = file.metadata.find("crc32");
      stored != file.metadata.end() && stored->second != checksum(file))
    fail(name, ": the file is damaged: its checksum does not match");
  return file;
}

TensorFile TensorFile::read(const std::string& path, const Limits& limits) {
  return parse(read_file(path, limits), path, limits);
}

std::string TensorFile::serialize() const {
  json header{{"__metadata__", metadata}};
  header["__metadata__"]["crc32"] = checksum(*this);
  std::string data;
  for (const auto& [key, tensor] : tensors) {
    const std::size_t begin = data.size();
    data.append(reinterpret_cast<const char*>(tensor.values.data()), tensor.values.size() * sizeof(float));
    header[key] = {{"dtype", "F32"}, {"shape", tensor.shape}, {"data_offsets", {begin, data.size()}}};
  }
  std::string text = header.dump();
  text.resize((text.size() + 7) / 8 * 8, ' ');
  const std::uint64_t length = text.size();
  return std::string(reinterpret_cast<const char*>(&length), sizeof length) + text + data;
}

}  // namespace ndprop
