// What a calling thread wants to hear of, and when it wants to stop.
#include "frontends/api/handles.hpp"

namespace ndprop::api {
namespace {

struct Hooks {
  ndprop_hooks given{};
  std::string grounder{};
  Stopwatch since_asked{};
  bool is_stopping = false;
};
thread_local Hooks hooks;

// Once the answer is yes, it stays so until the call returns.
bool caller_wants_to_stop() {
  constexpr double kSecondsBetweenAsking = 0.02;
  if (!hooks.given.should_stop || hooks.is_stopping) return hooks.is_stopping;
  if (hooks.since_asked.seconds() < kSecondsBetweenAsking) return false;
  hooks.since_asked = {};
  return hooks.is_stopping = hooks.given.should_stop(hooks.given.user) != 0;
}

}  // namespace

void forget_stop() noexcept { hooks.is_stopping = false; }

Stop hooked_stop(double seconds) { return {.seconds = seconds, .asked = caller_wants_to_stop}; }

ReaderLog hooked_log() {
  const auto tell = [](const std::string& message) {
    if (hooks.given.on_warning) hooks.given.on_warning(message.c_str(), hooks.given.user);
  };
  return {.note = tell, .warn = tell};
}

ReadOptions hooked_reading() {
  ReadOptions options;
  if (!hooks.grounder.empty()) options.grounder = hooks.grounder;
  options.stop = hooked_stop();
  options.on_warning = hooked_log().warn;
  return options;
}

}  // namespace ndprop::api

ndprop_status ndprop_set_hooks(const ndprop_hooks* given) {
  using namespace ndprop::api;
  return guarded([&] {
    const ndprop_hooks own = given ? sized(given, "hooks") : ndprop_hooks{};
    hooks = {.given = own, .grounder = own.grounder ? own.grounder : ""};
  });
}
