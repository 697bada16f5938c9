#include "engine/io/deflate.hpp"

#include <dlfcn.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "engine/io/elements.hpp"

namespace ndprop {
namespace {

// It is looked for at run time, so that no build and no wheel depends on it. Null if it is not there.
void* libdeflate() {
  static void* const library = dlopen("libdeflate.so.0", RTLD_NOW);
  return library;
}

// True if it is there, and its function of that name turned all of `packed` into all of `bytes`.
bool libdeflate_fills(const char* function, std::string_view packed, std::string& bytes) {
  struct Decompressor;
  using Allocate = Decompressor* (*)();
  using Free = void (*)(Decompressor*);
  using Decompress = int (*)(Decompressor*, const void* in, std::size_t in_size, void* out,
                             std::size_t out_size, std::size_t* read, std::size_t* written);
  constexpr int kSuccess = 0;
  void* const library = libdeflate();
  if (!library) return false;
  const auto allocate = reinterpret_cast<Allocate>(dlsym(library, "libdeflate_alloc_decompressor"));
  const auto free = reinterpret_cast<Free>(dlsym(library, "libdeflate_free_decompressor"));
  const auto decompress = reinterpret_cast<Decompress>(dlsym(library, function));
  if (!allocate || !free || !decompress) return false;
  const std::unique_ptr<Decompressor, Free> state(allocate(), free);
  std::size_t read = 0, written = 0;
  return state &&
         decompress(state.get(), packed.data(), packed.size(), bytes.data(), bytes.size(), &read, &written) ==
             kSuccess &&
         read == packed.size() && written == bytes.size();
}

// Most gzip files are one member, whose last four bytes give its size. In a file that is cut short they are
// any number, so memory is taken on their word only if they are plausible.
std::optional<std::string> unpack_one_member(std::string_view packed, const Limits& limits) {
  constexpr std::size_t kSizeBytes = 4, kMostPlausibleRatio = 16;
  if (!libdeflate() || packed.size() < kSizeBytes) return std::nullopt;
  const std::uint64_t size = read_bits(&packed[packed.size() - kSizeBytes], kSizeBytes);
  if (size > kMostPlausibleRatio * packed.size() || std::cmp_greater(size, limits.file_bytes))
    return std::nullopt;
  std::string bytes(size, '\0');
  if (!libdeflate_fills("libdeflate_gzip_decompress_ex", packed, bytes)) return std::nullopt;
  return bytes;
}

struct ZlibStream : z_stream {
  ZlibStream(std::string_view packed, int window_bits) : z_stream{} {
    if (inflateInit2(this, window_bits) != Z_OK) throw std::bad_alloc();
    next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    avail_in = static_cast<uInt>(packed.size());
  }
  ZlibStream(const ZlibStream&) = delete;
  ZlibStream& operator=(const ZlibStream&) = delete;
  ~ZlibStream() { inflateEnd(this); }

  int unpack_into(std::span<char> room, int flush) {
    next_out = reinterpret_cast<Bytef*>(room.data());
    avail_out = static_cast<uInt>(room.size());
    return inflate(this, flush);
  }
};

}  // namespace

std::string unpack_gzip(std::string_view packed, const std::string& path, const Limits& limits) {
  if (packed.size() > UINT32_MAX) fail(path, ": gzip files over 4 GiB are not supported; unpack it first");
  if (std::optional<std::string> bytes = unpack_one_member(packed, limits)) return std::move(*bytes);
  constexpr int kGzipWindow = 16 + MAX_WBITS;
  ZlibStream stream(packed, kGzipWindow);
  // Pictures pack to about a fifth. Room that is never written costs nothing, and saves copying as it fills.
  constexpr std::size_t kUsualRatio = 6;
  std::string bytes;
  bytes.reserve(std::min(kUsualRatio * packed.size(), static_cast<std::size_t>(limits.file_bytes)));
  std::array<char, 1 << 16> block;
  for (;;) {
    const int status = stream.unpack_into(block, Z_NO_FLUSH);
    if (status == Z_BUF_ERROR) fail(path, ": the gzip data is cut short; fetch or copy it again");
    if (status != Z_OK && status != Z_STREAM_END) fail(path, ": the gzip data is damaged");
    const std::size_t count = block.size() - stream.avail_out;
    check_file_bytes(bytes.size() + count, limits, path);
    bytes.append(block.data(), count);
    if (status != Z_STREAM_END) continue;
    if (stream.avail_in == 0 || *stream.next_in == 0) return bytes;
    inflateReset(&stream);
  }
}

bool inflate_into(std::string_view packed, std::string& bytes) {
  if (libdeflate_fills("libdeflate_deflate_decompress_ex", packed, bytes)) return true;
  ZlibStream stream(packed, -MAX_WBITS);
  return stream.unpack_into(bytes, Z_FINISH) == Z_STREAM_END && stream.total_out == bytes.size();
}

}  // namespace ndprop
