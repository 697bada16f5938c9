#pragma once
// Models and results in clingo's text and JSON formats.
#include <functional>
#include <optional>

#include "engine/program/program.hpp"
#include "engine/stopwatch.hpp"

namespace ndprop {

struct Witness {
  std::vector<std::string_view> atoms;
  std::vector<Weight> costs;
  std::optional<double> log_probability{};  // with uncertain facts, and then:
  std::vector<std::string> overruled{};
};

class AnswerWriter {
 public:
  using Sink = std::function<void(std::string_view)>;
  // `quiet`: 0 writes every model, 1 the last, 2 none.
  AnswerWriter(Sink sink, bool json, int quiet, const std::vector<std::string>& inputs);

  void add(const Witness& witness);
  // `exhausted`: there is no further model, or none cheaper. Returns clingo's exit code.
  int finish(bool exhausted, bool interrupted);

 private:
  std::string format(const Witness& witness) const;

  Sink sink_;
  bool json_;
  int quiet_;
  std::size_t count_ = 0, written_ = 0;
  std::string last_;
  std::vector<Weight> costs_;
  Stopwatch watch_;
};

}  // namespace ndprop
