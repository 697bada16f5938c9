#pragma once
// Probabilistic statements, as rules that gringo can ground.
//
// The rules name helper atoms, which carry all that is needed afterwards; see take_chances.hpp. So the
// rewritten text is a whole program by itself, as a stored model needs.
#include <optional>
#include <set>

#include "frontends/language/source.hpp"

namespace ndprop {

inline constexpr std::string_view kHelper = "__ndprop_p_";  // starts the name of each

// A constant that is shown as this text, which need not be a name to gringo.
std::string constant_for(std::string_view text);
std::string with_constants_shown(std::string_view atom);

// Arithmetic on decimal numbers, where $K is values[K]. Nothing if it is no such thing.
std::optional<double> evaluate(std::string_view expression, const std::vector<double>& values = {});

struct ProbabilisticRule {
  struct Head {
    std::string probability, atom;  // the first as written, such as 0.3, 1/N or t(_)
    std::string label{};            // the atom as written, if that differs
  };
  std::vector<Head> heads;
  std::string body;                 // may be empty
  std::set<std::string> variables;  // that tell its instances apart
  std::string place;                // FILE:LINE:COLUMN
};

// Writes the statements of one file, each on one line.
class HelperRules {
 public:
  explicit HelperRules(std::size_t file) : file_(file) {}

  // Several rules may be written for one number, and then share their instances. Throws, with the place.
  int new_rule(const ProbabilisticRule& rule, std::string& text);
  std::string rules_of(int number, const ProbabilisticRule& rule) const;

  // Each of these stands for every instance of `when` that could hold, whether or not it does. `bound` are
  // the variables that `when` binds.
  struct Occasion {
    std::string when{};
    std::set<std::string> bound{};
  };
  // Shows `name` where `holds` does, and with probability 0 if that is nowhere and the name is ground.
  std::string query(const std::string& name, const std::string& holds, const Occasion& occasion);
  // `refuted` is a body that goes against it.
  std::string evidence(const std::string& refuted, const Occasion& occasion);
  // For one ground query alone.
  static std::string evidence_for(const std::string& name, const std::string& refuted);
  // An atom that is true in the same way.
  static std::string possibly(const std::string& atom, const std::string& when);
  // Makes it an error if the ground program has a loop through negation.
  static std::string stratified_only();
  std::string new_predicate(const char* kind) { return name(kind, next_++); }

 private:
  std::string name(const char* kind, int number) const;
  std::pair<std::string, std::string> guard_for(const Occasion& occasion);

  std::size_t file_;
  int next_ = 0, learnt_ = 0;
  bool shows_rules_ = false;
};

[[noreturn]] void refuse_at(const std::string& place, const std::string& cause);

}  // namespace ndprop
