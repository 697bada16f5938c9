#include "frontends/language/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <atomic>
#include <csignal>
#include <memory>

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
    if (id_ > 0 && is_ours() && kill(id_, SIGKILL) == 0) wait();
  }
  // Not in a fork of its parent.
  bool is_ours() const { return parent_ == getpid(); }
  int wait() {
    int status = 0;
    while (waitpid(id_, &status, 0) < 0 && errno == EINTR) {
    }
    id_ = 0;
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  }

 private:
  pid_t id_, parent_ = getpid();
};

struct ChildSetup {
  char* const* arguments;
  char* const* environment;
  int requests;                 // a server's input; else -1
  int output, errors, failure;  // where it writes; the last gets errno if it cannot start
  pid_t parent;
  rlimit memory;
};

// It shares the parent's memory until it is replaced, so it makes nothing but system calls.
[[noreturn]] void become_child(const ChildSetup& setup) {
  // The signal comes when the parent's thread ends, and a server outlives that.
  if (setup.requests < 0) prctl(PR_SET_PDEATHSIG, SIGKILL);
  setrlimit(RLIMIT_AS, &setup.memory);
  const int input = setup.requests < 0 ? open("/dev/null", O_RDONLY) : setup.requests;
  if (getppid() == setup.parent && dup2(input, STDIN_FILENO) >= 0 && dup2(setup.output, STDOUT_FILENO) >= 0 &&
      dup2(setup.errors, STDERR_FILENO) >= 0)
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

rlimit memory_limit(std::int64_t megabytes) {
  rlimit memory{};
  getrlimit(RLIMIT_AS, &memory);
  memory.rlim_cur =
      std::min(memory.rlim_cur, static_cast<rlim_t>(std::min<std::int64_t>(megabytes, INT32_MAX)) << 20);
  return memory;
}

// 0 if there is no such program.
pid_t spawn(std::vector<std::string> command, const Pipe& output, const Pipe& errors, std::int64_t megabytes,
            int requests = -1) {
  std::vector<char*> arguments(command.size() + 1, nullptr);
  for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  // With this one, as many containers set it, a grounder in Python writes byte by byte and takes 8 times as
  // long.
  std::vector<char*> environment;
  for (char** entry = environ; entry && *entry; ++entry)
    if (!std::string_view(*entry).starts_with("PYTHONUNBUFFERED=")) environment.push_back(*entry);
  environment.push_back(nullptr);
  Pipe failure;
  const pid_t id = start_child({arguments.data(), environment.data(), requests, output.write.get(),
                                errors.write.get(), failure.write.get(), getpid(), memory_limit(megabytes)});
  int error = id < 0 ? errno : 0;
  failure.write = Descriptor();
  if (id > 0 && ::read(failure.read.get(), &error, sizeof error) > 0) Child(id).wait();
  if (error != 0 && error != ENOENT)
    fail("cannot start ", command[0], ": ", std::generic_category().message(error));
  return error == 0 ? id : 0;
}

// The status, if the text ends as a server's reply does; it then loses that ending.
std::optional<int> take_ending(std::string& text) {
  if (text.empty() || !std::string_view(text).substr(0, text.size() - 1).ends_with(kEndOfReply))
    return std::nullopt;
  const int status = static_cast<unsigned char>(text.back());
  text.resize(text.size() - 1 - kEndOfReply.size());
  return status;
}

class Running {
 public:
  Running(const std::vector<std::string>& command, std::int64_t megabytes, int requests = -1) {
    if (const pid_t id = spawn(command, output_, errors_, megabytes, requests); id > 0) child_.emplace(id);
    output_.write = Descriptor();
    errors_.write = Descriptor();
  }
  bool has_started() const { return child_.has_value(); }
  // Whether it is alive, and has written nothing since it was last heard.
  bool is_waiting() const {
    std::array<pollfd, 2> streams = both_streams();
    return has_replied_ && child_ && child_->is_ours() && poll(streams.data(), streams.size(), 0) == 0;
  }

  // Until it exits or passes a limit; or, if it is a server, until it has replied.
  Finished listen(const Limits& limits, const Stop& stop, bool is_server) {
    constexpr int kMillisecondsBetweenLooks = 50;
    Finished finished;
    const Stopwatch watch;
    std::array<pollfd, 2> open = both_streams();
    std::array<char, 1 << 16> block;
    std::size_t endings = 0;
    has_replied_ = false;
    while (open[0].fd >= 0 || open[1].fd >= 0) {
      if (stop()) throw Stopped{};
      if (watch.seconds() > static_cast<double>(limits.ground_seconds)) finished.cut = Finished::Cut::time;
      if (std::ssize(finished.output) + std::ssize(finished.errors) > limits.file_bytes)
        finished.cut = Finished::Cut::size;
      if (finished.cut != Finished::Cut::no) return finished;
      if (poll(open.data(), open.size(), kMillisecondsBetweenLooks) <= 0) continue;
      for (std::size_t i = 0; i < open.size(); ++i) {
        if (open[i].revents == 0) continue;
        std::string& text = i == 0 ? finished.output : finished.errors;
        const ssize_t count = ::read(open[i].fd, block.data(), block.size());
        if (count > 0) text.append(block.data(), count);
        if (count == 0 || (count < 0 && errno != EINTR)) open[i].fd = -1;
        if (const std::optional<int> status = is_server ? take_ending(text) : std::nullopt) {
          finished.status = *status;
          open[i].fd = -1;
          ++endings;
        }
      }
    }
    has_replied_ = endings == open.size();
    if (std::ssize(finished.output) > limits.file_bytes) finished.cut = Finished::Cut::size;
    if (!has_replied_ && child_) finished.status = child_->wait();
    if (finished.status != 0 && stop()) throw Stopped{};  // Ctrl-C reaches the child too
    return finished;
  }

 private:
  std::array<pollfd, 2> both_streams() const {
    return {{{output_.read.get(), POLLIN, 0}, {errors_.read.get(), POLLIN, 0}}};
  }

  Pipe output_, errors_;
  std::optional<Child> child_;
  bool has_replied_ = false;
};

struct Server {
  // A socket, as writing to a pipe that has lost its reader would raise a signal.
  Server(const std::vector<std::string>& command, std::int64_t megabytes)
      : command(command), memory(memory_limit(megabytes).rlim_cur) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
      fail("cannot make a socket: ", last_error());
    requests = Descriptor(ends[0]);
    running = std::make_unique<Running>(command, megabytes, Descriptor(ends[1]).get());
  }

  // If the server is gone, listening tells why.
  void send_request(const std::vector<std::string>& words) const {
    std::string text;
    for (const std::string& word : words) text += word + '\0';
    text = concat(text.size(), '\n', text);
    for (std::string_view rest = text; !rest.empty();) {
      const ssize_t count = send(requests.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
      if (count < 0 && errno != EINTR) return;
      rest.remove_prefix(std::max<ssize_t>(count, 0));
    }
  }

  std::vector<std::string> command;
  rlim_t memory;
  Descriptor requests;
  std::unique_ptr<Running> running;
  std::size_t bytes_served = 0;
};

// At most one waits. There is no lock, which a fork might find held.
class IdleServer {
 public:
  ~IdleServer() { exchange(nullptr); }
  std::unique_ptr<Server> exchange(std::unique_ptr<Server> other) {
    return std::unique_ptr<Server>(server_.exchange(other.release()));
  }

 private:
  std::atomic<Server*> server_ = nullptr;
};

}  // namespace

std::optional<Finished> run_process(const std::vector<std::string>& command, const Limits& limits,
                                    const Stop& stop) {
  Running running(command, limits.ground_megabytes);
  if (!running.has_started()) return std::nullopt;
  return running.listen(limits, stop, /*is_server=*/false);
}

std::optional<Finished> ask_server(const std::vector<std::string>& command,
                                   const std::vector<std::string>& request, bool may_share,
                                   const Limits& limits, const Stop& stop) {
  // It may not give back all its memory, which would count against later requests.
  constexpr std::size_t kMostBytesServed = 32 << 20;
  constexpr double kLongestSeconds = 2;
  static IdleServer idle;
  std::unique_ptr<Server> server = may_share ? idle.exchange(nullptr) : nullptr;
  if (!server || server->command != command ||
      server->memory != memory_limit(limits.ground_megabytes).rlim_cur || !server->running->is_waiting())
    server = std::make_unique<Server>(command, limits.ground_megabytes);
  if (!server->running->has_started()) return std::nullopt;
  const Stopwatch watch;
  server->send_request(request);
  Finished finished = server->running->listen(limits, stop, /*is_server=*/true);
  server->bytes_served += finished.output.size();
  if (may_share && finished.status == 0 && server->running->is_waiting() &&
      server->bytes_served < kMostBytesServed && watch.seconds() < kLongestSeconds)
    idle.exchange(std::move(server));
  return finished;
}

}  // namespace ndprop
