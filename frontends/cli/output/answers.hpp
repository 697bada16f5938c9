#pragma once
// Models and results in clingo's text and JSON formats.
#include <functional>
#include <mutex>
#include <optional>

#include "engine/solving/enumeration.hpp"

namespace ndprop {

// clingo's levels of --quiet. The best answers are the last one, or those known to be optimal.
enum class Printed { all, best, none };

struct AnswerFormat {
  bool json = false, stats = false;
  Printed models = Printed::all, costs = Printed::all;
  int verbosity = 1;
  Consequences consequences = Consequences::none;
  bool seeks_optimum = true;  // else costs are only reported
};

struct ConsequenceCount {
  std::size_t certain, open;
};

struct Witness {
  std::vector<std::string_view> atoms;
  std::vector<Weight> costs;
  bool is_optimal = false;
  std::optional<ConsequenceCount> consequences{};
  std::optional<double> log_probability{};  // with uncertain facts, and then:
  std::vector<std::string> overruled{};
};

struct Ending {
  enum class Cut { no, time_limit, interrupt };
  bool exhausted = false;  // there is no further model, or none cheaper
  Cut cut = Cut::no;
  std::optional<SearchCounts> counts{};
  std::optional<PolicyCounts> policy{};
};

// Another thread may finish it. After that it writes nothing.
class AnswerWriter {
 public:
  using Sink = std::function<void(std::string_view)>;
  AnswerWriter(Sink sink, const AnswerFormat& format, const std::vector<std::string>& inputs);

  // The program has been read.
  void begin_solving(const Program& program);
  // Its atoms must last until the end.
  void add(Witness witness);
  // Returns clingo's exit code.
  int finish(const Ending& ending);

 private:
  void write(const Witness& witness, Printed level);
  std::string as_text(const Witness& witness, bool atoms, bool costs) const;
  std::string as_json(const Witness& witness, bool atoms, bool costs) const;
  std::string text_summary(const Ending& ending) const;
  std::string json_summary(const Ending& ending) const;
  const char* result(const Ending& ending) const;
  bool knows_optimum(const Ending& ending) const { return ending.exhausted || optimal_ > 0; }
  double solving_seconds() const { return solving_from_ ? watch_.seconds() - *solving_from_ : 0; }

  Sink sink_;
  AnswerFormat format_;
  std::mutex mutex_;
  std::size_t count_ = 0, optimal_ = 0, written_ = 0, rules_ = 0, atoms_ = 0;
  Witness last_;
  bool last_is_due_ = false;  // it is to be printed if no other follows
  std::optional<double> solving_from_;
  double first_model_after_ = 0;
  std::optional<int> code_;
  Stopwatch watch_;
};

}  // namespace ndprop
