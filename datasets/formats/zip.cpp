#include "datasets/formats/zip.hpp"

#include "engine/io/checksum.hpp"
#include "engine/io/deflate.hpp"
#include "engine/io/elements.hpp"

namespace ndprop {
namespace {

// Bytes of an archive, read with their bounds checked.
struct ZipBytes {
  std::string_view all;
  const std::string& name;

  [[noreturn]] void refuse() const { fail(name, ": the archive is damaged or cut short"); }
  std::string_view part(std::uint64_t at, std::uint64_t count) const {
    if (at > all.size() || count > all.size() - at) refuse();
    return all.substr(at, count);
  }
  std::uint64_t number(std::uint64_t at, std::size_t bytes) const {
    return read_bits(part(at, bytes).data(), bytes);  // NOLINT(bugprone-suspicious-stringview-data-usage)
  }
};

// A size or offset that does not fit 32 bits stands in an extra field.
void read_wide_fields(const ZipBytes& extra, ZipMember& member) {
  constexpr std::uint64_t kWideFields = 1;
  for (std::uint64_t at = 0; at + 4 <= extra.all.size(); at += 4 + extra.number(at + 2, 2)) {
    if (extra.number(at, 2) != kWideFields) continue;
    std::uint64_t next = at + 4;
    for (std::uint64_t* field : {&member.size, &member.packed_size, &member.offset}) {
      if (*field != UINT32_MAX) continue;
      *field = extra.number(next, 8);
      next += 8;
    }
  }
}

}  // namespace

// The offsets are those of PKWARE's APPNOTE, sections 4.3.7, 4.3.12 and 4.3.16.
std::vector<ZipMember> list_zip(std::string_view archive, const std::string& name) {
  const ZipBytes zip{archive, name};
  const std::size_t end = archive.rfind("PK\5\6");
  if (end == std::string_view::npos) zip.refuse();
  std::vector<ZipMember> members;
  std::uint64_t at = zip.number(end + 16, 4);
  while (members.size() < zip.number(end + 10, 2)) {
    if (zip.part(at, 4) != "PK\1\2") zip.refuse();
    const std::uint64_t name_size = zip.number(at + 28, 2), extra_size = zip.number(at + 30, 2);
    members.push_back({.name = std::string(zip.part(at + 46, name_size)),
                       .method = zip.number(at + 10, 2),
                       .checksum = zip.number(at + 16, 4),
                       .size = zip.number(at + 24, 4),
                       .packed_size = zip.number(at + 20, 4),
                       .offset = zip.number(at + 42, 4)});
    read_wide_fields({zip.part(at + 46 + name_size, extra_size), name}, members.back());
    at += 46 + name_size + extra_size + zip.number(at + 32, 2);
  }
  return members;
}

std::string unpack_zip(std::string_view archive, const ZipMember& member, const std::string& name,
                       const Limits& limits) {
  constexpr std::uint64_t kStored = 0, kDeflated = 8, kBestDeflateRatio = 1040;
  const ZipBytes zip{archive, name};
  const std::uint64_t at = member.offset;
  if (zip.part(at, 4) != "PK\3\4") zip.refuse();
  const std::string_view packed =
      zip.part(at + 30 + zip.number(at + 26, 2) + zip.number(at + 28, 2), member.packed_size);
  if (member.method != kStored && member.method != kDeflated)
    fail(name, ": its compression is not deflate; save it with numpy.savez");
  if (member.size / kBestDeflateRatio > packed.size()) zip.refuse();
  check_file_bytes(member.size, limits, name);
  if (member.size > UINT32_MAX) fail(name, ": arrays over 4 GiB must be .npy files");
  std::string bytes = member.method == kStored ? std::string(packed) : std::string(member.size, '\0');
  if ((member.method != kStored && !inflate_into(packed, bytes)) || checksum_of(bytes) != member.checksum)
    zip.refuse();
  return bytes;
}

}  // namespace ndprop
