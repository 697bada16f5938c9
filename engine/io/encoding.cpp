// Text as editors and spreadsheets save it.
#include <algorithm>
#include <array>

#include "engine/io/files.hpp"

namespace ndprop {
namespace {

void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>((0xff80U >> tail) | (code >> (6 * tail))));
  for (int i = tail - 1; i >= 0; --i) text.push_back(static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3fU)));
}

std::string from_wide(const std::string& bytes, std::size_t width, bool big_endian, const std::string& name) {
  std::string text;
  const auto broken = [&] {
    fail_at(name, std::ranges::count(text, '\n') + 1, "the UTF-", 8 * width, " text is damaged or cut short");
  };
  const auto unit = [&](std::size_t at) {
    if (at + width > bytes.size()) broken();
    std::uint32_t code = 0;
    for (std::size_t i = 0; i < width; ++i)
      code = code << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    return code;
  };
  for (std::size_t at = 0; at < bytes.size(); at += width) {
    std::uint32_t code = unit(at);
    if (code >> 10 == 0xd800 >> 10) {
      const std::uint32_t low = unit(at += width);
      if (low >> 10 != 0xdc00 >> 10) broken();
      code = 0x10000 + ((code & 0x3ffU) << 10 | (low & 0x3ffU));
    }
    if (code > 0x10ffff) broken();
    append_utf8(text, code);
  }
  return text;
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  using namespace std::string_view_literals;
  // What tables are often saved as, by their first bytes.
  constexpr std::array<std::pair<std::string_view, const char*>, 8> kNotText{
      {{"PAR1\x15", "a Parquet file"},
       {{"ARROW1\0", 7}, "an Arrow or Feather file"},
       {"PK\x03\x04", "a ZIP archive, such as .xlsx, .ods or .npz"},
       {"\xd0\xcf\x11\xe0", "an .xls workbook"},
       {"SQLite format 3", "an SQLite database"},
       {"\x89HDF", "an HDF5 file"},
       {"\x93NUMPY", "a NumPy array"},
       {"\x80\x05\x95", "a Python pickle"}}};
  for (const auto& [start, kind] : kNotText)
    if (bytes.starts_with(start))
      fail(name, ": this is ", kind, ", not text; if it is a table, save it as CSV, as pandas' to_csv does");
  const bool two = bytes.size() >= 2;
  if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
    bytes = from_wide(bytes, 4, bytes[0] == 0, name);
  else if (bytes.starts_with("\xff\xfe") || (two && bytes[0] != 0 && bytes[1] == 0))
    bytes = from_wide(bytes, 2, false, name);
  else if (bytes.starts_with("\xfe\xff") || (two && bytes[0] == 0 && bytes[1] != 0))
    bytes = from_wide(bytes, 2, true, name);
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1a')) bytes.pop_back();  // the end-of-file mark of DOS
  if (bytes.find('\r') != std::string::npos) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
      const bool carriage = bytes[i] == '\r';
      if (carriage && (bytes[i + 1] == '\n' || (bytes[i + 1] == '\r' && bytes[i + 2] == '\n'))) continue;
      bytes[kept++] = carriage ? '\n' : bytes[i];
    }
    bytes.resize(kept);
  }
  if (const std::size_t nul = bytes.find('\0'); nul != std::string::npos)
    fail_at(name, std::count(bytes.data(), bytes.data() + nul, '\n') + 1,
            "this is not a text file: it has a zero byte");
  return bytes;
}

bool is_utf8(std::string_view text) {
  int owed = 0;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if ((owed > 0) != (byte >> 6 == 2) || byte == 0xc0 || byte == 0xc1 || byte > 0xf4) return false;
    owed = owed > 0 ? owed - 1 : byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : byte >= 0xc0 ? 1 : 0;
  }
  return owed == 0;
}

}  // namespace ndprop
