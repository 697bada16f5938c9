#pragma once
// Errors, and the text for them.
#include <cstddef>
#include <iomanip>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

namespace ndprop {

template <class... Pieces>
std::string concat(const Pieces&... pieces) {
  std::ostringstream text;
  text.imbue(std::locale::classic());  // a host program's locale might write 1,000
  (text << ... << pieces);
  return text.str();
}

inline std::string fixed(double value, int decimals = 2) {
  return concat(std::fixed, std::setprecision(decimals), value);
}

// The one error type. The message is complete: it names the place, if there is one, and the cause.
class __attribute__((visibility("default"))) Error : public std::runtime_error {
 public:
  // The message of a `program` error has gringo's form, FILE:LINE:COLUMNS: error: CAUSE, which its clients
  // parse.
  enum class Kind { input, program, memory, device, internal };
  explicit Error(const std::string& message, Kind kind = Kind::input) : runtime_error(message), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

template <class... Pieces>
[[noreturn]] void fail(const Pieces&... cause) {
  throw Error(concat(cause...));
}

template <class... Pieces>
[[noreturn]] void fail_at(const std::string& file, std::size_t line, const Pieces&... cause) {
  fail(file, ':', line, ": ", cause...);
}

}  // namespace ndprop
