#include "frontends/readers/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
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

// 0 if there is no such program.
pid_t spawn(std::vector<std::string> command, const Pipe& output, const Pipe& errors) {
  std::vector<char*> arguments(command.size() + 1, nullptr);
  for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output.write.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors.write.get(), STDERR_FILENO);
  pid_t id = 0;
  const int error = posix_spawnp(&id, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0 && error != ENOENT)
    fail("cannot start ", command[0], ": ", std::generic_category().message(error));
  return error == 0 ? id : 0;
}

}  // namespace

std::optional<Finished> run_process(const std::vector<std::string>& command, const Limits& limits,
                                    const Stop& stop) {
  Pipe output, errors;
  const pid_t id = spawn(command, output, errors);
  if (id == 0) return std::nullopt;
  Child child(id);
  output.write = Descriptor();
  errors.write = Descriptor();
  const rlim_t bytes = static_cast<rlim_t>(std::min<std::int64_t>(limits.ground_megabytes, INT32_MAX)) << 20;
  const rlimit memory{bytes, bytes};
  prlimit(id, RLIMIT_AS, &memory, nullptr);  // fails only if the limit is lower already, or the child is gone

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
