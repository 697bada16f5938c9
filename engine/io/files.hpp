#pragma once
// Reading files as people save them, and writing them so that nothing is lost.
#include <string>
#include <string_view>

#include "engine/io/descriptor.hpp"
#include "engine/limits.hpp"

namespace ndprop {

// The whole file; "-" is standard input. Gzip is told by content, and unpacked.
std::string read_file(const std::string& path, const Limits& limits = {});

// As read_file, then decode_text.
std::string read_text(const std::string& path, const Limits& limits = {});

// UTF-8 with LF line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark and any line ends.
std::string decode_text(std::string bytes, const std::string& name);

bool is_utf8(std::string_view text);

// Skipping the sync suits many small files that are cheap to make again.
enum class Sync { yes, no };

// Writes beside `path`, syncs, then renames: a crash or a full disk leaves the old file whole.
void write_file(const std::string& path, std::string_view bytes, Sync sync = Sync::yes);

// Throws now what write_file would throw after hours of work, and removes what a killed run left beside
// `path`.
void check_writable(const std::string& path);

void make_folder(const std::string& path);

// A private folder that is removed with this object, or after a kill by the next process that makes one.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  std::string operator/(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
  Descriptor lock_;
};

}  // namespace ndprop
