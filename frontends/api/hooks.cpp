// What a calling thread wants to hear of, in which words, and when it wants to stop.
#include "frontends/api/handles.hpp"

namespace ndprop::api {
namespace {

struct Hooks {
  ndprop_hooks given{};
  std::optional<Caller> caller{};  // made when first needed
  Stopwatch since_asked{};
  Flags flags{};  // of the call under way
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

void warn(const std::string& message) {
  if (hooks.given.on_warning) hooks.given.on_warning(respelled(message).c_str(), hooks.given.user);
}

Caller& caller() {
  if (hooks.caller) return *hooks.caller;
  Caller& made = hooks.caller.emplace(Caller{.log = {warn, warn}});
  made.reading.stop.asked = caller_wants_to_stop;
  made.reading.on_warning = warn;
  return made;
}

}  // namespace

void begin_call(Flags flags) noexcept {
  hooks.is_stopping = false;
  hooks.flags = flags;
}

const Caller& hooked() { return caller(); }

// --max-nodes becomes max_nodes. A flag that this call lacks is said to be the command's.
std::string respelled(std::string_view message) {
  constexpr Flags kAdvised =
      "--allow-scripts --columns --epochs --images --optimal --reasoning --samples --starts";
  const auto has = [](Flags flags, const std::string& flag) {
    return concat(flags, ' ').find(flag + ' ') != Flags::npos;
  };
  std::string text;
  while (!message.empty()) {
    const bool is_flag =
        message.starts_with("--") && (text.empty() || text.back() == ' ' || text.back() == '(');
    std::string word(
        message.substr(0, is_flag ? message.find_first_not_of("-abcdefghijklmnopqrstuvwxyz") : 1));
    message.remove_prefix(word.size());
    if (is_flag && has(hooks.flags, word))
      std::ranges::replace(word.erase(0, 2), '-', '_');
    else if (is_flag && (word.starts_with("--max-") || has(kAdvised, word)))
      text += "the command's ";
    text += word;
  }
  return text;
}

}  // namespace ndprop::api

ndprop_status ndprop_set_hooks(const ndprop_hooks* given) {
  using namespace ndprop::api;
  return guarded([&] {
    hooks.given = given ? sized(given, "hooks") : ndprop_hooks{};
    caller().reading.grounder = hooks.given.grounder ? hooks.given.grounder : "";
  });
}
