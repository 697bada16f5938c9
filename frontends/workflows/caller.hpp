#pragma once
// Whoever runs a workflow: a command, or a program through the C API. Workflows print nothing, and leave it
// to the caller what to show. Their messages name options as the commands do; the C API respells them.
#include <set>

#include "datasets/tables/data_rows.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

// A stretch of work that may be long. This one shows nothing.
class Progress {
 public:
  using Text = std::function<std::string()>;  // called only when something is shown
  virtual ~Progress() = default;
  virtual void update(double /*done*/, double /*remaining*/, const Text& /*label*/) {}
  // For work of unknown length.
  virtual void status(const Text& /*text*/) {}
};

struct Caller {
  ReadOptions reading{};
  ReaderLog log{};  // what was assumed, and what may be wrong
  std::function<void(const std::string&)> tell =
      ReaderLog::ignore;  // what is being done, such as each epoch's loss
  std::function<std::unique_ptr<Progress>(const char* what, const char* unit)> show{};
  std::set<std::string> given{};  // the options that the user set, by their long flags
  mutable std::set<std::string> called_idle{};

  // Names the work under way, until the result is destroyed. Work with a `unit` reports how far it is, and
  // asks the stop as it goes.
  std::unique_ptr<Progress> begin(const char* what, const char* unit = nullptr) const {
    return show ? show(what, unit) : std::make_unique<Progress>();
  }

  const Limits& limits() const { return reading.limits; }
  const Stop& stop() const { return reading.stop; }

  // Warns of each of these that was given, once.
  void unused(std::initializer_list<const char*> flags, const std::string& because) const {
    for (const char* flag : flags)
      if (given.contains(flag) && called_idle.insert(flag).second)
        log.warn(concat(flag, " has no effect: ", because));
  }
  void unused_if(bool condition, std::initializer_list<const char*> flags, const std::string& because) const {
    if (condition) unused(flags, because);
  }
  // For the limits on what is not read.
  void no_pictures() const { unused({"--max-pixels"}, "no picture is read"); }
  void no_tensors() const { unused({"--max-tensor-size"}, "no stored weights are read"); }
  void no_programs() const {
    unused({"--max-atoms", "--max-rules", "--max-nesting", "--max-ground-seconds", "--max-ground-megabytes"},
           "no program is read");
  }
};

}  // namespace ndprop
