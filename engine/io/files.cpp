#include "engine/io/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <mutex>

#include "engine/io/deflate.hpp"

namespace ndprop {
namespace {

// A process holds a lock on each of its unfinished files and temporary folders, and the system lets go of
// it when the process dies, however it dies. So one that can be locked has been left behind.
void remove_abandoned(const std::filesystem::path& folder, const std::string& prefix,
                      std::string_view alphabet) {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename().string();
    if (!name.starts_with(prefix) || name.size() == prefix.size() ||
        name.find_first_not_of(alphabet, prefix.size()) != std::string::npos)
      continue;
    const Descriptor held(::open(entry->path().c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
    struct stat status {};
    std::error_code ignored;
    if (held.get() >= 0 && ::fstat(held.get(), &status) == 0 && status.st_uid == ::geteuid() &&
        ::flock(held.get(), LOCK_EX | LOCK_NB) == 0)
      std::filesystem::remove_all(entry->path(), ignored);
  }
}

// False if another process took it for abandoned first. A file system without locks removes nothing either.
bool claim(const Descriptor& made) {
  ::flock(made.get(), LOCK_EX);
  struct stat status {};
  return ::fstat(made.get(), &status) == 0 && status.st_nlink > 0;
}

// Returns the open file, and its name in `name`.
Descriptor create_beside(const std::string& path, std::string& name) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) fail(path, ": cannot write: it is a folder");
  for (int attempt = 0;; ++attempt) {
    name = concat(path, ".part-", getpid(), '-', attempt);
    Descriptor file(::open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (file.get() >= 0 && claim(file)) return file;
    if (file.get() < 0 && errno != EEXIST) fail(path, ": cannot write: ", last_error());
  }
}

// A device or a pipe is written to, not replaced.
bool is_stream(const std::string& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

bool write_all(const Descriptor& file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(file.get(), bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) bytes.remove_prefix(count);
  }
  return true;
}

}  // namespace

std::string read_file(const std::string& path, const Limits& limits) {
  const Descriptor file(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) fail(path, ": cannot open: ", last_error());
  std::string bytes;
  struct stat status {};
  if (::fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode)) {
    check_file_bytes(status.st_size, limits, path);
    bytes.reserve(status.st_size);
  }
  if (S_ISDIR(status.st_mode))
    fail(path, ": this is a folder; name a file, such as the table that lists its pictures");
  std::array<char, 1 << 16> block;
  while (const ssize_t count = ::read(file.get(), block.data(), block.size())) {
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) fail(path, ": cannot read: ", last_error());
    check_file_bytes(bytes.size() + count, limits, path);
    bytes.append(block.data(), count);
  }
  if (bytes.starts_with("\x1f\x8b\x08")) return unpack_gzip(bytes, path, limits);
  return bytes;
}

std::string read_text(const std::string& path, const Limits& limits) {
  return decode_text(read_file(path, limits), path);
}

void write_file(const std::string& path, std::string_view bytes, Sync sync) {
  if (is_stream(path)) {
    const Descriptor stream(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (stream.get() < 0 || !write_all(stream, bytes)) fail(path, ": cannot write: ", last_error());
    return;
  }
  std::string name;
  const Descriptor file = create_beside(path, name);
  if (write_all(file, bytes) && (sync == Sync::no || ::fsync(file.get()) == 0) &&
      ::rename(name.c_str(), path.c_str()) == 0)
    return;
  const std::string cause = last_error();
  ::unlink(name.c_str());
  fail(path, ": cannot write: ", cause);
}

void check_writable(const std::string& path) {
  if (is_stream(path)) return;
  const std::filesystem::path whole = std::filesystem::absolute(path);
  remove_abandoned(whole.parent_path(), whole.filename().string() + ".part-", "0123456789-");
  std::string name;
  const Descriptor file = create_beside(path, name);
  ::unlink(name.c_str());
}

void make_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) fail(path, ": cannot make the folder: ", error.message());
}

TemporaryFolder::TemporaryFolder() {
  const std::string prefix = "ndprop-work-";
  std::error_code error;
  const std::filesystem::path parent = std::filesystem::temp_directory_path(error);
  if (error) fail("cannot make a temporary folder (set TMPDIR): ", error.message());
  static std::once_flag swept;
  std::call_once(swept, remove_abandoned, parent, prefix,
                 "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");
  for (;;) {
    path_ = std::filesystem::absolute(parent / (prefix + "XXXXXX")).string();
    if (!::mkdtemp(path_.data())) fail("cannot make a temporary folder (set TMPDIR): ", last_error());
    lock_ = Descriptor(::open(path_.c_str(), O_RDONLY | O_CLOEXEC));
    if (lock_.get() >= 0 && claim(lock_)) return;
    if (lock_.get() < 0 && errno != ENOENT) fail(path_, ": cannot open: ", last_error());
  }
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace ndprop
