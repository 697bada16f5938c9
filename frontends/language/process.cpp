#include "frontends/language/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <array>
#include <csignal>

#include "engine/io/descriptor.hpp"

namespace ndprop {
namespace {

struct Pipe {
  Pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail("cannot make a pipe: ", last_error());
    read = Descriptor(ends[0]);
    write = Descriptor(ends[1]);
  }
  Descriptor read, write;
};

// Never left running.
class Child {
 public:
  explicit Child(pid_t id) : id_(id) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (id_ > 0 && kill(id_, SIGKILL) == 0) wait();
  }
  int wait() {
    int status = 0;
    while (waitpid(id_, &status, 0) < 0 && errno == EINTR) {
    }
    id_ = 0;
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  }

 private:
  pid_t id_;
};

struct ChildSetup {
  char* const* arguments;
  char* const* environment;
  int output, errors, failure;  // where it writes; the last gets errno if it cannot start
  pid_t parent;
  rlimit memory;
};

// It shares the parent's memory until it is replaced, so it makes nothing but system calls.
[[noreturn]] void become_child(const ChildSetup& setup) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setrlimit(RLIMIT_AS, &setup.memory);
  const int nothing = open("/dev/null", O_RDONLY);
  if (getppid() == setup.parent && dup2(nothing, STDIN_FILENO) >= 0 &&
      dup2(setup.output, STDOUT_FILENO) >= 0 && dup2(setup.errors, STDERR_FILENO) >= 0)
    execvpe(setup.arguments[0], setup.arguments, setup.environment);
  const int error = errno;
  _exit(write(setup.failure, &error, sizeof error) < 0 ? 126 : 127);
}

// Not posix_spawn, which cannot make the child die with its parent. In a function of its own, since vfork
// returns twice.
__attribute__((noinline)) pid_t start_child(const ChildSetup& setup) {
  const pid_t id = vfork();  // NOLINT(bugprone-unsafe-functions)
  if (id == 0) become_child(setup);
  return id;
}

// 0 if there is no such program.
pid_t spawn(std::vector<std::string> command, const Pipe& output, const Pipe& errors,
            std::int64_t megabytes) {
  std::vector<char*> arguments(command.size() + 1, nullptr);
  for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  // With this one, as many containers set it, a grounder in Python writes byte by byte and takes 8 times as
  // long.
  std::vector<char*> environment;
  for (char** entry = environ; entry && *entry; ++entry)
    if (!std::string_view(*entry).starts_with("PYTHONUNBUFFERED=")) environment.push_back(*entry);
  environment.push_back(nullptr);
  rlimit memory{};
  getrlimit(RLIMIT_AS, &memory);
  memory.rlim_cur =
      std::min(memory.rlim_cur, static_cast<rlim_t>(std::min<std::int64_t>(megabytes, INT32_MAX)) << 20);
  Pipe failure;
  const pid_t id = start_child({arguments.data(), environment.data(), output.write.get(), errors.write.get(),
                                failure.write.get(), getpid(), memory});
  int error = id < 0 ? errno : 0;
  failure.write = Descriptor();
  if (id > 0 && ::read(failure.read.get(), &error, sizeof error) > 0) Child(id).wait();
  if (error != 0 && error != ENOENT)
    fail("cannot start ", command[0], ": ", std::generic_category().message(error));
  return error == 0 ? id : 0;
}

}  // namespace

std::optional<Finished> run_process(const std::vector<std::string>& command, const Limits& limits,
                                    const Stop& stop) {
  Pipe output, errors;
  const pid_t id = spawn(command, output, errors, limits.ground_megabytes);
  if (id == 0) return std::nullopt;
  Child child(id);
  output.write = Descriptor();
  errors.write = Descriptor();

  Finished finished;
  const Stopwatch watch;
  std::array<pollfd, 2> open{{{output.read.get(), POLLIN, 0}, {errors.read.get(), POLLIN, 0}}};
  std::array<char, 1 << 16> block;
  while (open[0].fd >= 0 || open[1].fd >= 0) {
    if (stop()) throw Stopped{};
    if (watch.seconds() > static_cast<double>(limits.ground_seconds)) finished.cut = Finished::Cut::time;
    if (std::ssize(finished.output) + std::ssize(finished.errors) > limits.file_bytes)
      finished.cut = Finished::Cut::size;
    if (finished.cut != Finished::Cut::no) return finished;
    if (poll(open.data(), open.size(), 50) <= 0) continue;
    for (std::size_t i = 0; i < open.size(); ++i) {
      if (open[i].revents == 0) continue;
      const ssize_t count = ::read(open[i].fd, block.data(), block.size());
      if (count > 0)
        (i == 0 ? finished.output : finished.errors).append(block.data(), count);
      else if (count == 0 || errno != EINTR)
        open[i].fd = -1;
    }
  }
  finished.status = child.wait();
  if (finished.status != 0 && stop()) throw Stopped{};  // Ctrl-C reaches the child too
  return finished;
}

}  // namespace ndprop
