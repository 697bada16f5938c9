#include "datasets/formats/array_file.hpp"

#include <map>

#include "datasets/formats/zip.hpp"
#include "engine/io/files.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

using ElementKind = ElementType::Kind;

// The array takes over the file's memory, as fresh pages for a copy would cost more than reading did.
void take_values(Array& array, std::string&& content, std::size_t header, const std::string& name,
                 const Limits& limits) {
  const auto stored = static_cast<std::int64_t>(content.size() - header);
  auto size = static_cast<std::int64_t>(array.type.bytes);
  for (const std::int64_t extent : array.shape) {
    if (extent <= 0) fail(name, ": the file holds no data: a dimension is 0");
    if (__builtin_mul_overflow(size, extent, &size)) size = INT64_MAX;
    check_limit(size, limits.file_bytes, "bytes in the header's shape", "--max-file-bytes", name);
  }
  if (stored != size)
    fail(name, stored < size ? ": the file is cut short" : ": the file is too long", ": its header promises ",
         size, " bytes of data, and it has ", stored);
  array.bytes = std::move(content);
  array.bytes.erase(0, header);
}

Array parse_idx(std::string content, const std::string& name, const Limits& limits) {
  static const std::map<char, ElementType> types{
      {8, {ElementKind::natural, 1, true}},  {9, {ElementKind::integer, 1, true}},
      {11, {ElementKind::integer, 2, true}}, {12, {ElementKind::integer, 4, true}},
      {13, {ElementKind::real, 4, true}},    {14, {ElementKind::real, 8, true}}};
  if (content.size() < 4 || content[0] != 0 || content[1] != 0 || content[3] <= 0 ||
      !types.contains(content[2]))
    fail(name, ": this is not an IDX, .npy or .npz file");
  const std::size_t header = 4 + 4 * static_cast<std::size_t>(content[3]);
  if (content.size() < header) fail(name, ": the file is cut short within its header");
  Array array{.type = types.at(content[2])};
  for (std::size_t at = 4; at < header; at += 4)
    array.shape.push_back(static_cast<std::int64_t>(read_bits(&content[at], 4, /*big_endian=*/true)));
  take_values(array, std::move(content), header, name, limits);
  return array;
}

// Such as <f4: the byte order, the kind and the size.
ElementType numpy_type(const std::string& text, const std::string& name) {
  const auto is_among = [&](std::size_t at, std::string_view letters) {
    return letters.find(text[at]) != std::string_view::npos;
  };
  if (text.size() != 3 || !is_among(0, "<>|=") || !is_among(1, "buif") ||
      !is_among(2, text[1] == 'f' ? "248" : "1248"))
    fail(name, ": it holds objects, text or records, not plain numbers; save it with astype('float32')");
  return {text[1] == 'f'   ? ElementKind::real
          : text[1] == 'i' ? ElementKind::integer
                           : ElementKind::natural,
          static_cast<std::size_t>(text[2] - '0'), text[0] == '>', text[1] == 'b'};
}

void undo_fortran_order(Array& array) {
  const std::string stored = array.bytes;
  for (std::size_t i = 0; i < array.size(); ++i) {
    std::size_t rest = i, to = 0;
    for (const std::int64_t extent : array.shape) {
      to = to * extent + rest % extent;
      rest /= extent;
    }
    stored.copy(&array.bytes[to * array.type.bytes], array.type.bytes, i * array.type.bytes);
  }
}

// After the magic string and a version come a length, and a Python dictionary of that length.
Array parse_npy(std::string content, const std::string& name, const Limits& limits) {
  constexpr std::size_t kVersionAt = 6, kLengthAt = 8;
  if (content.size() < kLengthAt + 4) fail(name, ": the file is cut short within its header");
  const std::size_t start = kLengthAt + (content[kVersionAt] == 1 ? 2 : 4),
                    length = read_bits(&content[kLengthAt], start - kLengthAt);
  if (length > content.size() - start) fail(name, ": the file is cut short within its header");
  const std::string header = squeeze(content.substr(start, length));
  const auto field = [&](const std::string& opening, const char* closers) {
    const std::size_t at = header.find(opening);
    if (at == std::string::npos) fail(name, ": its NumPy header is damaged");
    const std::size_t first = at + opening.size();
    return header.substr(first, header.find_first_of(closers, first) - first);
  };
  std::string type = field("'descr':", ",}");
  std::erase(type, '\'');
  Array array{.type = numpy_type(type, name)};
  for (std::string extent : split_outside_brackets(field("'shape':(", ")"), ",")) {
    if (extent.ends_with('L')) extent.pop_back();  // as Python 2 wrote it
    const std::optional<long long> number = to_integer(extent);
    if (!number) fail(name, ": its NumPy header is damaged: a dimension is '", extent, '\'');
    array.shape.push_back(*number);
  }
  take_values(array, std::move(content), start + length, name, limits);
  if (field("'fortran_order':", ",}") == "True") undo_fortran_order(array);
  return array;
}

Array parse_npz(std::string_view content, const std::string& name, const Limits& limits,
                const std::string& key) {
  const std::vector<ZipMember> members = list_zip(content, name);
  std::string keys;
  for (const ZipMember& member : members) {
    if (!member.name.ends_with(".npy")) continue;
    const std::string own = member.name.substr(0, member.name.size() - 4);
    if (own == key || (key.empty() && members.size() == 1))
      return parse_npy(unpack_zip(content, member, name, limits), concat(name, ':', own), limits);
    keys += ' ' + own;
  }
  if (keys.empty()) fail(name, ": this ZIP archive holds no NumPy array; unpack it first");
  fail(name, ": write ", name, ":KEY with one of its arrays:", keys);
}

}  // namespace

Array Array::parse(std::string content, const std::string& name, const Limits& limits,
                   const std::string& key) {
  if (content.empty()) fail(name, ": the file is empty");
  if (const auto first = content.find_first_not_of(" \t\r\n\xef\xbb\xbf");
      first != std::string_view::npos && content[first] == '<')
    fail(name, ": this is a web page, not an IDX file; the download went wrong");
  if (content.starts_with("PK")) return parse_npz(content, name, limits, key);
  if (content.starts_with("\x93NUMPY")) return parse_npy(std::move(content), name, limits);
  return parse_idx(std::move(content), name, limits);
}

Array Array::read(const std::string& path, const Limits& limits) {
  constexpr std::string_view kBeforeKey = ".npz:";
  const std::size_t at = path.rfind(kBeforeKey);
  if (at == std::string::npos) return parse(read_file(path, limits), path, limits);
  const std::string file = path.substr(0, at + kBeforeKey.size() - 1);
  return parse(read_file(file, limits), file, limits, path.substr(file.size() + 1));
}

}  // namespace ndprop
