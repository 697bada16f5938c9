// Finds a kernel in a fat binary: a header, and then an entry for each cubin and each PTX file.
#include <elf.h>

#include <cstring>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {
namespace {

struct Wrapper {
  std::int32_t magic, version;
  const char* binary;
};
struct Header {
  std::uint32_t magic;
  std::uint16_t version, header_bytes;
  std::uint64_t bytes;
};
struct Entry {
  static constexpr int kPtx = 1, kCubin = 2;
  std::uint16_t kind, version;
  std::uint32_t header_bytes;
  std::uint64_t bytes;
  std::uint32_t compressed_bytes, options, language_version, architecture;
};

template <class T>
T read_at(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// A cubin is an ELF file, and the top byte of a code section's `info` is its register count.
int registers_in(const char* cubin, const std::string& symbol) {
  const auto file = read_at<Elf64_Ehdr>(cubin);
  const auto section = [&](std::size_t index) {
    return read_at<Elf64_Shdr>(cubin + file.e_shoff + index * file.e_shentsize);
  };
  const char* names = cubin + section(file.e_shstrndx).sh_offset;
  for (std::size_t i = 0; i < file.e_shnum; ++i)
    if (".text." + symbol == names + section(i).sh_name) return static_cast<int>(section(i).sh_info >> 24);
  return 0;
}

}  // namespace

Kernel load_kernel(const void* wrapper, const std::string& symbol) {
  constexpr std::uint32_t kA100 = 80;
  const char* binary = static_cast<const Wrapper*>(wrapper)->binary;
  const auto header = read_at<Header>(binary);
  std::string_view text;
  int registers = 0;
  for (std::size_t at = 0; at < header.bytes;) {
    const auto entry = read_at<Entry>(binary + header.header_bytes + at);
    const char* content = binary + header.header_bytes + at + entry.header_bytes;
    at += entry.header_bytes + entry.bytes;
    if (entry.compressed_bytes != 0) continue;
    if (entry.kind == Entry::kPtx) text = {content, entry.bytes};
    if (entry.kind == Entry::kCubin && entry.architecture == kA100) registers = registers_in(content, symbol);
  }
  if (text.empty())
    throw Fault("there is no plain PTX for " + symbol +
                "; compile it with --no-compress and a virtual architecture");
  Kernel kernel = parse_kernel(text, symbol);
  kernel.machine_registers = registers;
  return kernel;
}

}  // namespace ptx
