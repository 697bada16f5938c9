#pragma once
// The options of `ndprop solve` that are clingo's, in clingo's spellings.
#include "frontends/cli/flags/options.hpp"
#include "frontends/cli/output/answers.hpp"

namespace ndprop {

class ClingoFlags {
 public:
  void declare(Options& options);
  // clingo takes -q1 and -V0, and a flag with its value in one word, as "-n 0".
  static std::string respell(const std::string& word);
  // Checks what was given, warns of what changes nothing, and sets the members below.
  void read(const Caller& caller);

  AnswerFormat format;
  Enumeration enumeration;
  bool ignores_costs = false, text = false;
  std::vector<std::string> warnings;

 private:
  void read_opt_mode();
  void read_levels();

  std::string outf_ = "0", quiet_ = "0", verbose_ = "1", stats_ = "0", opt_mode_ = "opt", enum_mode_ = "auto",
              project_ = "no", unused_;
  bool single_shot_ = false;
};

}  // namespace ndprop
